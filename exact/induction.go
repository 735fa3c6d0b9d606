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
	// No action's lead can shrink by more than the drift of the values, so a row of a
	// shared stage compares its actions again only once that may have used the lead up.
	// Comparing is most of the time.
	leads, until, drift := make([]move, len(u.states)), make([]float64, len(u.states)), 0.0
	worths, stale := make([]float64, u.spec.Action.Count), make([]int, len(u.states))
	switches, counted := make([]switchover, 0, 2*len(u.states)), 0
	record := func(observation, time, action int) {
		switches = append(switches, switchover{observation, time, action})
	}

	for t := len(u.stages) - 1; t >= from; t-- {
		if err := u.spend(runCost + u.rows[t] + u.edgeCount(t)/backupsPerOperation); err != nil {
			return p, err
		}
		s, rows := u.stages[t], u.rows[t]
		if drift > 0 {
			s.appraise(leads[:rows], now[1:], later, u.spec.Discount)
		}
		stale = usedUp(until[:rows], drift, stale)
		for _, row := range stale {
			moves, observation := s.movesOf(row), s.observations[row]
			s.appraise(moves, worths, later, u.spec.Discount)
			h := &kept[observation]
			best, value, margin := bestMove(moves, worths, h.action)
			if !finite(value) {
				return p, errOverflow
			}
			if u.shared { // a row in use now is in use at the time after
				h.since, leads[row], until[row] = t+1, *best, drift+margin
			}
			if best.action != h.action && h.action >= 0 {
				record(observation, h.since, h.action)
			}
			*h, now[row+1] = held{best.action, t}, value
		}
		if err := u.keep(len(switches)-counted, ruleBytes+choiceBytes); err != nil {
			return p, err
		}
		now, later, counted = later, now, len(switches)
		if u.shared {
			change := spanOfChange(now[:rows+1], later[:rows+1])
			if !finite(change) && slices.ContainsFunc(later[:rows+1], func(x float64) bool { return !finite(x) }) {
				return p, errOverflow
			}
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

// usedUp overwrites rows with those whose lead the drift may have used up. It and
// spanOfChange are not inlined, which keeps their loops in registers.
//
//go:noinline
func usedUp(until []float64, drift float64, rows []int) []int {
	rows = rows[:0]
	for row, limit := range until {
		if !(drift < limit) {
			rows = append(rows, row)
		}
	}
	return rows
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
//
//go:noinline
func spanOfChange(before, after []float64) float64 {
	var low, high, size float64
	before = before[:len(after)]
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

// appraise sets the value of each move, given those of the next stage.
func (s *stage) appraise(moves []move, into, later []float64, discount float64) {
	edges, into := s.edges, into[:len(moves)]
	for i := range moves {
		m := &moves[i]
		e, q := edges[m.first:m.last], 0.0
		// Moves have few edges, so the loop's upkeep would cost as much as its sums.
		switch len(e) {
		case 1:
			q = e[0].expect(later)
		case 2:
			q = e[0].expect(later) + e[1].expect(later)
		case 3:
			q = e[0].expect(later) + e[1].expect(later) + e[2].expect(later)
		default:
			for j := range e {
				q += e[j].expect(later)
			}
		}
		into[i] = m.reward + discount*q
	}
}

func (e *edge) expect(later []float64) float64 { return e.probability * later[e.next+1] }

// bestMove returns the best move of a row, its value, and its margin over the next
// best. A preferred action that is kept in a tie has none.
func bestMove(moves []move, worths []float64, preferred int) (best *move, value, margin float64) {
	top, habit := 0, 0
	value = math.Inf(-1)
	usual, second := value, value
	for i, q := range worths[:len(moves)] {
		if q > second {
			if second = q; q > value {
				top, value, second = i, q, value
			}
		}
		if moves[i].action == preferred {
			habit, usual = i, q
		}
	}
	if habit != top && usual >= value-tie*math.Abs(value) {
		return &moves[habit], usual, 0
	}
	return &moves[top], value, value - second
}
