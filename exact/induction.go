package exact

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/policy"
)

// tie is the relative difference below which two actions are equally good.
const tie = 1e-13

// meanPlan is the plan with the best mean from some time on.
type meanPlan struct {
	rules  []policy.PlanRule
	values []float64 // to come, by row plus 1, so that ended has the value 0
}

// bestMean is backward induction, from the last time down to the given one:
//
//	V(t, s) = max over a of E[reward + discount·V(t+1, next)].
//
// In a tie it keeps the action of the time after, so a plan has a rule only where
// its action changes. Observations must identify states.
func (u *unrolled) bestMean(from int) (meanPlan, error) {
	var p meanPlan
	now, later := make([]float64, len(u.states)+1), make([]float64, len(u.states)+1)
	type held struct{ action, since int }
	kept := slices.Repeat([]held{{action: -1}}, u.spec.Observation.Count)
	record := func(observation, time, action int) {
		p.rules = append(p.rules, policy.PlanRule{Observation: observation, Time: time, Choices: []policy.PlanChoice{{Action: action}}})
	}

	for t := len(u.stages) - 1; t >= from; t-- {
		if err := u.spend(runCost + u.edgeCount(t)); err != nil {
			return p, err
		}
		s, rows := u.stages[t], u.rows[t]
		for row, observation := range s.observations[:rows] {
			h := &kept[observation]
			action, value := s.bestMove(row, later, u.spec.Discount, h.action)
			if !finite(value) {
				return p, errOverflow
			}
			if action != h.action && h.action >= 0 {
				record(observation, h.since, h.action)
			}
			*h, now[row+1] = held{action, t}, value
		}
		now, later = later, now
		if u.shared && slices.Equal(now[:rows+1], later[:rows+1]) {
			break // a fixed point: all earlier times are the same
		}
	}
	for observation, h := range kept {
		if h.action >= 0 {
			record(observation, from, h.action)
		}
	}
	p.values = later
	return p, nil
}

// bestMove returns the best action of a row and its value.
func (s *stage) bestMove(row int, later []float64, discount float64, preferred int) (action int, value float64) {
	value = math.Inf(-1)
	usual, edges := value, s.edges
	for _, m := range s.movesOf(row) {
		q := 0.0
		for _, e := range edges[m.first:m.last] {
			q += e.probability * later[e.next+1]
		}
		if q = m.reward + discount*q; q > value {
			action, value = m.action, q
		}
		if m.action == preferred {
			usual = q
		}
	}
	if usual >= value-tie*math.Abs(value) {
		return preferred, usual
	}
	return action, value
}
