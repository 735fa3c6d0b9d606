package envtest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

const (
	falseAlarm = 1e-9    // bounds the chance that a right model is blamed in a run
	maxTallies = 200_000 // bounds the memory
	tilts      = 10      // the values of λ are 4, 2, 1, 1/2, ...
)

// event is an outcome of an action in a state, where -1 stands for Reset and
// for an uncertain state. If chance is set, it is all outcomes that have that
// probability, which shows an error that is small but made in many states.
type event struct {
	state, action int
	look          uint64
	chance        float32
}

type tallies struct {
	counts map[event]*tally
	groups []group // scratch
}

// group is the outcomes of one call that look alike.
type group struct {
	outcome
	chance float64
}

// tally compares how often an event came with how often it should have.
type tally struct {
	trials, seen       int
	expected, variance float64
	limit              float64
}

// add counts a trial, and returns the event's tally if it refutes the model.
//
// Under the model, exp(λD - (e^λ - 1 - λ)V) is a supermartingale for each
// λ > 0, where D is ±(seen - expected) and V the variance (Freedman, "On Tail
// Probabilities for Martingales", 1975). So it ever exceeds 1/p with chance at
// most p. The k-th tally gets the share 1/(k(k+1)) of falseAlarm, which it
// splits between both signs and all λ.
func (t *tallies) add(e event, chance float64, happened bool) *tally {
	c := t.counts[e]
	if c == nil {
		if len(t.counts) == maxTallies {
			return nil
		}
		k := float64(len(t.counts) + 1)
		c = &tally{limit: math.Log(2 * tilts * k * (k + 1) / falseAlarm)}
		t.counts[e] = c
	}
	c.trials++
	if happened {
		c.seen++
	}
	c.expected, c.variance = c.expected+chance, c.variance+chance*max(1-chance, 0)
	gap := math.Abs(float64(c.seen) - c.expected)
	if gap*gap < 2*c.limit*c.variance {
		return nil // since e^λ - 1 - λ > λ²/2
	}
	for i := range tilts {
		if tilt := math.Ldexp(4, -i); tilt*gap-(math.Expm1(tilt)-tilt)*c.variance > c.limit {
			return c
		}
	}
	return nil
}

func (c *tally) String() string {
	return fmt.Sprintf("%d times in %d, and the model expects %.1f", c.seen, c.trials, c.expected)
}

// tally counts p's latest step, which had the given look.
func (f *follower) tally(p *play, look uint64) *fault {
	slices.SortFunc(f.outcomes, func(a, b outcome) int { return cmp.Compare(a.look, b.look) })
	groups := f.tallies.groups[:0]
	for i, o := range f.outcomes {
		if i == 0 || o.look != f.outcomes[i-1].look {
			groups = append(groups, group{outcome: o})
		}
		groups[len(groups)-1].chance += o.Probability
	}
	if f.tallies.groups = groups; len(groups) == 1 {
		return nil
	}
	e := event{state: -1, action: -1}
	if p.step > 0 {
		if e.action = p.action.Index; len(f.belief) == 1 {
			e.state = f.belief[0].State
		}
	}
	for _, g := range groups {
		e.look = g.look
		if c := f.tallies.add(e, g.chance, g.look == look); c != nil && p.step == 0 {
			return p.faultf(kindModelProbability, "Reset began in state %d %v", g.Next, c)
		} else if c != nil {
			return p.faultf(kindModelProbability, "%s led to state %d with the reward %v %v", f.origin(p), g.Next, g.Reward, c)
		}
	}
	slices.SortFunc(groups, func(a, b group) int { return cmp.Compare(a.chance, b.chance) })
	sum, happened := 0.0, false
	for i, g := range groups {
		sum, happened = sum+g.chance, happened || g.look == look
		if i+1 < len(groups) && float32(groups[i+1].chance) == float32(g.chance) {
			continue
		}
		if c := f.tallies.add(event{chance: float32(g.chance)}, sum, happened); c != nil {
			return p.faultf(kindModelProbability, "outcomes listed with the probability %.6g, as for %s, came %v", g.chance, f.origin(p), c)
		}
		sum, happened = 0, false
	}
	return nil
}
