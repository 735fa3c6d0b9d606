package rollout

import (
	"math"

	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// lookup draws the actions of a policy that reads at most the observation's
// index, at steps without a mask. It inlines and does not branch on the draw;
// on a cheap environment, a call to the actor costs as much as the step.
type lookup struct {
	// A row has a limit for each action but the last. The action is the number of
	// limits that a random number reaches.
	limits        []uint64
	width, stride int // the stride is 0 if one row serves all observations
}

// The largest table that is worth building for each batch, and the most actions
// for which counting beats a search that stops early.
const maxLookup, maxLookupActions = 1 << 15, 16

// newLookup returns p's lookup, or nil if p is not a small table.
func newLookup(p policy.Policy) *lookup {
	table, ok := p.(interface{ ProbabilityTable() []float64 })
	if !ok {
		return nil
	}
	probabilities := table.ProbabilityTable()
	spec := p.Spec()
	actions := spec.Action.Count
	if probabilities == nil || spec.SeesTime || spec.SeesReturn || len(probabilities) > maxLookup || actions > maxLookupActions {
		return nil
	}
	l := &lookup{limits: make([]uint64, 0, len(probabilities)), width: actions - 1}
	if spec.Observation.Count > 0 {
		l.stride = l.width
	}
	for ; len(probabilities) > 0; probabilities = probabilities[actions:] {
		last := actions - 1
		for last >= 0 && probabilities[last] == 0 {
			last--
		}
		if last < 0 {
			return nil // the policy is silent on a state, which its actor reports
		}
		total := 0.0
		for a, probability := range probabilities[:l.width] {
			if total += probability; a >= last {
				total = 1 // rounding must not reach an action that has no probability
			}
			l.limits = append(l.limits, uint64(math.Ceil(total*(1<<53))))
		}
	}
	return l
}

// draw returns an action as the policy's actor would, from the same one draw.
func (l *lookup) draw(index int, r *rng.Stream) int {
	u, action := r.Uint64()>>11, l.width
	if action == 1 { // the loop costs more than the one comparison
		return int((l.limits[index*l.stride] - 1 - u) >> 63)
	}
	for i := range l.width {
		action -= int((u - l.limits[index*l.stride+i]) >> 63) // 1 if u is below the limit
	}
	return action
}
