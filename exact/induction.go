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

// lead is a row's best move, which stays so while the drift is below until.
type lead struct {
	move  *move
	until float64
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
	// No action's lead can shrink by more than the drift of the values, so a row of a
	// shared stage compares its actions again only once that may have used the lead up.
	// Comparing is most of the time.
	leads, drift := make([]lead, len(u.states)), 0.0
	var switches []switchover
	record := func(observation, time, action int) {
		switches = append(switches, switchover{observation, time, action})
	}

	for t := len(u.stages) - 1; t >= from; t-- {
		if err := u.spend(runCost + u.edgeCount(t)); err != nil {
			return p, err
		}
		s, rows := u.stages[t], u.rows[t]
		for row, observation := range s.observations[:rows] {
			h, l := &kept[observation], &leads[row]
			action, value := h.action, 0.0
			if u.shared && drift < l.until {
				value = s.worth(l.move, later, u.spec.Discount)
			} else {
				var margin float64
				l.move, value, margin = s.bestMove(row, later, u.spec.Discount, h.action)
				action, l.until = l.move.action, drift+margin
			}
			if !finite(value) {
				return p, errOverflow
			}
			if action != h.action && h.action >= 0 {
				record(observation, h.since, h.action)
			}
			*h, now[row+1] = held{action, t}, value
		}
		now, later = later, now
		if u.shared {
			change := spanOfChange(now[:rows+1], later[:rows+1])
			if change == 0 {
				break // a fixed point: all earlier times are the same
			}
			drift = (drift + change) * (1 + 1e-15)
		}
	}
	for observation, h := range kept {
		if h.action >= 0 {
			record(observation, from, h.action)
		}
	}
	p.rules, p.values = rulesOf(switches, len(kept)), later
	return p, nil
}

// switchover is the time from which an observation gets an action.
type switchover struct{ observation, time, action int }

// rulesOf turns switches, the latest first, into rules in order of observation and
// time. Counting them into place spares the plan a sort.
func rulesOf(switches []switchover, observations int) []policy.PlanRule {
	ends := make([]int, observations)
	for _, s := range switches {
		ends[s.observation]++
	}
	for i := 1; i < observations; i++ {
		ends[i] += ends[i-1]
	}
	rules, choices := make([]policy.PlanRule, len(switches)), make([]policy.PlanChoice, len(switches))
	for i, s := range switches {
		ends[s.observation]--
		choices[i].Action = s.action
		rules[ends[s.observation]] = policy.PlanRule{Observation: s.observation, Time: s.time, Choices: choices[i : i+1 : i+1]}
	}
	return rules
}

// spanOfChange returns the width of the range that holds 0 and each value's change,
// with room for rounding. It is 0 only if nothing changed.
func spanOfChange(before, after []float64) float64 {
	var low, high, size float64
	for i, x := range after {
		if change := x - before[i]; change < low {
			low = change
		} else if change > high {
			high = change
		}
		size += math.Abs(x)
	}
	if low == high {
		return 0
	}
	return high - low + tie*size
}

// worth returns the value of a move.
func (s *stage) worth(m *move, later []float64, discount float64) float64 {
	q := 0.0
	for _, e := range s.edges[m.first:m.last] {
		q += e.probability * later[e.next+1]
	}
	return m.reward + discount*q
}

// bestMove returns the best move of a row, its value, and its margin over the next
// best. A preferred action that is kept in a tie has none.
func (s *stage) bestMove(row int, later []float64, discount float64, preferred int) (best *move, value, margin float64) {
	moves := s.movesOf(row)
	best, value = &moves[0], math.Inf(-1)
	habit, usual, second := best, value, value
	for i := range moves {
		m := &moves[i]
		q := s.worth(m, later, discount)
		if q > value {
			best, value, second = m, q, value
		} else if q > second {
			second = q
		}
		if m.action == preferred {
			habit, usual = m, q
		}
	}
	if habit != best && usual >= value-tie*math.Abs(value) {
		return habit, usual, 0
	}
	return best, value, value - second
}
