package offpolicy

import (
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// cursor walks through the steps of one episode after another.
type cursor struct {
	log *Log

	row    int
	step   env.TimeStep // as the policy saw it
	action env.Action
	reward float64
	gain   float64 // the reward, discounted
	total  float64 // the return, this step included

	runs     []int32 // still to come
	end      int     // of the current run
	discount float64
	allowed  int32 // the place of step.Allowed in log.allowed

	// Recent masks are kept, since most logs switch among a few.
	masks [16]struct {
		place int32
		mask  []bool
	}
}

func (l *Log) cursor() *cursor {
	c := &cursor{log: l}
	if dim := len(l.stateVector); dim > 0 {
		c.step.Observation.Vector = make([]float64, dim)
	}
	if dim := len(l.actionVector); dim > 0 {
		c.action.Vector = make([]float64, dim)
	}
	return c
}

// start moves to just before the first step of an episode.
func (c *cursor) start(episode int) {
	c.row, c.end, c.step.Time, c.total, c.discount = 0, 0, -1, 0, 1
	if l := c.log; l.runs != nil {
		c.runs = l.runs[l.firstRuns[episode]:l.firstRuns[episode+1]]
	} else {
		c.row, c.end = l.span(int32(episode))
		c.row--
	}
}

// next moves to the next step, and reports whether the episode has one.
func (c *cursor) next() bool {
	l := c.log
	if c.row++; c.row >= c.end {
		if len(c.runs) == 0 {
			return false
		}
		c.row, c.end = l.span(c.runs[0])
		c.runs = c.runs[1:]
	}
	c.step.Time++
	c.step.Return = c.total
	c.step.Observation.Index = int(l.stateIndex[l.states.at(c.row)])
	c.action.Index = int(l.actionIndex[l.actions.at(c.row)])
	for j := range l.stateVector {
		c.step.Observation.Vector[j] = l.stateVector[j].at(c.row)
	}
	for j := range l.actionVector {
		c.action.Vector[j] = l.actionVector[j].at(c.row)
	}
	if len(l.allowed) > 1 {
		c.allowed = l.masks.at(c.row)
		recent := &c.masks[uint(c.allowed)%uint(len(c.masks))]
		if recent.place != c.allowed {
			recent.place, recent.mask = c.allowed, l.spellMask(c.allowed, recent.mask)
		}
		c.step.Allowed = recent.mask
	}
	c.reward = l.rewards.at(c.row)
	c.gain = c.discount * c.reward
	c.total += c.gain
	c.discount *= l.spec.Discount
	return true
}

// spellMask returns a mask with an entry for each action, or nil if it allows all.
// It reuses the memory of old.
func (l *Log) spellMask(place int32, old []bool) []bool {
	if place == 0 {
		return nil
	}
	mask := resize(old, l.spec.Action.Count)
	clear(mask)
	for _, code := range l.allowed[place] {
		mask[l.actionIndex[code]] = true
	}
	return mask
}

// situation numbers the step's pair of a state and a mask.
func (c *cursor) situation() int {
	return c.step.Observation.Index*len(c.log.allowed) + int(c.allowed)
}

// situations counts the pairs of a state and a mask, if a policy reads nothing else
// and they are few enough to be worth remembering its answers for. Otherwise it is 0.
func (l *Log) situations(reads policy.Spec) int {
	states := max(l.spec.Observation.Count, 1)
	if reads.SeesTime || reads.SeesReturn || reads.Observation.Dim() > 0 || reads.Action.Count == 0 || states > l.Steps()/8/len(l.allowed) {
		return 0
	}
	return states * len(l.allowed)
}

// span returns the rows [start, end) of a run.
func (r *rows) span(run int32) (start, end int) {
	n := int(run)
	return n + int(r.runOffsets.at(n)), n + 1 + int(r.runOffsets.at(n+1))
}

// startRun begins a run at a row. One that starts past the last row ends the list.
func (r *rows) startRun(row int) { r.runOffsets.add(int32(row - r.runOffsets.len())) }
