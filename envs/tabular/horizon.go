package tabular

import (
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/warning"
)

// Shares of the largest possible return.
const (
	noticedCut    = 1e-3 // less is lost in the error of most estimates
	negligibleCut = 1e-7 // less does not show in the six digits that are printed
)

// cutOff warns if a horizon that nobody chose takes value from a discounted problem, which
// usually has no time limit. Under any policy, the expected loss is at most
//
//	discount^horizon · P(still running at the horizon) · the largest return.
func (c Config) cutOff(starts []env.Start) (doubts warning.List) {
	share := math.Pow(c.Discount, float64(c.Horizon))
	if c.Horizon != c.DefaultHorizon || c.Discount == 1 || share < noticedCut {
		return nil
	}
	largest := c.Table.largestReturn(c.Discount)
	if share *= c.Table.survival(starts, c.Horizon, noticedCut/share); share < noticedCut || largest == 0 {
		return nil
	}
	enough := math.Log(negligibleCut) / math.Log(c.Discount)
	unit := math.Pow(10, math.Floor(math.Log10(enough))-1) // to round up to two digits
	doubts.Addf(warning.CutOff, "no horizon was given, and the default of %d steps cuts off up to %.3g of the discounted return; "+
		"for a problem with no time limit set horizon=%d, or else set the limit that it has",
		c.Horizon, share*largest, int(min(math.Ceil(enough/unit)*unit, env.MaxHorizon)))
	return doubts
}

func (t *Table) goesOn(o env.Transition) bool { return !o.Terminated && t.hasRows[o.Next] }

// largestReturn bounds the size of the expected return from any state. An episode ends only once.
func (t *Table) largestReturn(discount float64) float64 {
	var step, end float64
	for pair := range len(t.first) - 1 {
		expected := 0.0
		for _, o := range t.transitions[t.first[pair]:t.first[pair+1]] {
			if t.goesOn(o) {
				expected += o.Probability * math.Abs(o.Reward)
			} else if o.Probability > 0 {
				end = max(end, math.Abs(o.Reward))
			}
		}
		step = max(step, expected)
	}
	return step/(1-discount) + end
}

// survival returns the greatest probability, over all policies, that an episode goes on
// after so many steps. It stops early with any that is below least.
func (t *Table) survival(starts []env.Start, steps int, least float64) float64 {
	now, later, chance := make([]float64, len(t.states)), make([]float64, len(t.states)), 1.0
	for state := range later {
		later[state] = 1
	}
	for changed := true; steps > 0 && changed && chance >= least; steps-- {
		changed, chance = false, 0
		for state := range now {
			now[state] = 0
			for action := range t.actions {
				p := 0.0
				for _, o := range t.outcomes(state, action) {
					if t.goesOn(o) {
						p += o.Probability * later[o.Next]
					}
				}
				now[state] = max(now[state], p)
			}
			changed = changed || now[state] < later[state]-1e-12
		}
		for _, start := range starts {
			chance += start.Probability * now[start.State]
		}
		now, later = later, now
	}
	return chance
}
