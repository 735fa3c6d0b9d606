package offpolicy

import (
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// cursor walks through the steps of one episode after another.
type cursor struct {
	log *Log

	row    int
	step   env.TimeStep // as the policy saw it
	own    env.TimeStep // see logged
	action env.Action
	reward float64
	gain   float64 // the reward, discounted
	total  float64 // the return, this step included

	prefetched int // episodes that log.asked has been told of

	runs     []int32 // still to come
	end      int     // of the current run
	discount float64
	allowed  int32 // the place of step.Allowed in log.rows.Allowed

	// Recent masks are kept, since most logs switch among a few.
	masks [16]struct {
		place int32
		mask  []bool
	}
}

func (l *Log) cursor() *cursor {
	c := &cursor{log: l}
	if dim := len(l.vector()); dim > 0 {
		c.step.Observation.Vector = make([]float64, dim)
	}
	if dim := len(l.rows.ActionVector); dim > 0 {
		c.action.Vector = make([]float64, dim)
	}
	return c
}

// start moves to just before the first step of an episode.
func (c *cursor) start(episode int) {
	if c.log.asked != nil && episode >= c.prefetched {
		c.prefetch(episode)
	}
	c.step.Time, c.total, c.discount = -1, 0, 1
	var first int32
	first, c.runs = c.log.rows.Runs(episode)
	c.row, c.end = c.log.rows.Span(first)
	c.row--
}

// next moves to the next step, and reports whether the episode has one.
func (c *cursor) next() bool {
	l := c.log
	if c.row++; c.row >= c.end {
		if len(c.runs) == 0 {
			return false
		}
		c.row, c.end = l.rows.Span(c.runs[0])
		c.runs = c.runs[1:]
	}
	c.step.Time++
	c.step.Return = c.total
	c.step.Observation.Index = int(l.stateIndex[l.rows.States.At(c.row)])
	c.action.Index = int(l.actionIndex[l.rows.Actions.At(c.row)])
	for j, vector := 0, l.vector(); j < len(vector); j++ {
		c.step.Observation.Vector[j] = vector[j].At(c.row)
	}
	for j := range l.rows.ActionVector {
		c.action.Vector[j] = l.rows.ActionVector[j].At(c.row)
	}
	if len(l.rows.Allowed) > 1 {
		c.allowed = l.rows.Masks.At(c.row)
		recent := &c.masks[uint(c.allowed)%uint(len(c.masks))]
		if recent.place != c.allowed {
			recent.place, recent.mask = c.allowed, l.spellMask(c.allowed, recent.mask)
		}
		c.step.Allowed = recent.mask
	}
	c.reward = l.rows.Rewards.At(c.row)
	c.gain = c.discount * c.reward
	c.total += c.gain
	c.discount *= l.spec.Discount
	return true
}

// logged returns the step with the log's own vector, which the target may read in another form.
func (c *cursor) logged() *env.TimeStep {
	if c.log.shown == nil {
		return &c.step
	}
	vector := c.own.Observation.Vector[:0]
	for j := range c.log.rows.StateVector {
		vector = append(vector, c.log.rows.StateVector[j].At(c.row))
	}
	c.own = c.step
	c.own.Observation.Vector = vector
	return &c.own
}

// spellMask returns a mask with an entry for each action, or nil if it allows all.
// It reuses the memory of old.
func (l *Log) spellMask(place int32, old []bool) []bool {
	if place == 0 {
		return nil
	}
	mask := slices.Grow(old[:0], l.spec.Action.Count)[:l.spec.Action.Count]
	clear(mask)
	for _, code := range l.rows.Allowed[place] {
		mask[l.actionIndex[code]] = true
	}
	return mask
}

// situation numbers the step's pair of a state and a mask.
func (c *cursor) situation() int {
	return c.step.Observation.Index*len(c.log.rows.Allowed) + int(c.allowed)
}

// situations counts the pairs of a state and a mask, if a policy reads nothing else
// and they are few enough to be worth remembering its answers for. Otherwise it is 0.
func (l *Log) situations(reads policy.Spec) int {
	states := max(l.spec.Observation.Count, 1)
	if reads.SeesTime || reads.SeesReturn || reads.Observation.Dim() > 0 || reads.Action.Count == 0 || states > l.Steps()/8/len(l.rows.Allowed) {
		return 0
	}
	return states * len(l.rows.Allowed)
}
