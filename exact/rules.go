package exact

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskgym/riskgym/policy"
)

// visit is the mass that takes an action in a cell.
type visit struct {
	cell, action int
	mass         float64
}

// sight is a visit as a policy sees it.
type sight struct {
	observation int
	total       float64 // the return so far
	visit
}

// plan returns one policy that keeps no memory and has the returns of a mixture: in
// each cell it takes an action in proportion to the mass that the parts send along
// it. In a cell that none reaches it follows the heaviest part.
func (s *search) plan(m mixture) (policy.Policy, error) {
	visits := make([][]visit, len(s.levels)-1)
	for i, r := range m.parts {
		s.flow(r, func(t int, masses []float64) {
			s.eachCell(t, func(_, cell, action int) {
				if mass := m.weights[i] * masses[cell]; mass > 0 {
					visits[t] = append(visits[t], visit{cell, action, mass})
				}
			})
		})
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
	}
	s.sweep(m.parts[slices.Index(m.weights, slices.Max(m.weights))])

	var rules []policy.PlanRule
	latest := map[int][]policy.PlanChoice{}
	add := func(r policy.PlanRule) {
		if !slices.EqualFunc(latest[r.Observation], r.Choices, func(a, b policy.PlanChoice) bool { return a.Return == b.Return && alike(a, b) }) {
			rules, latest[r.Observation] = append(rules, r), r.Choices
		}
	}
	for t := range visits {
		for sights := s.sights(t, visits[t]); len(sights) > 0; {
			n := 1
			for n < len(sights) && sights[n].observation == sights[0].observation {
				n++
			}
			add(policy.PlanRule{Observation: sights[0].observation, Time: t, Choices: s.choices(sights[:n], t)})
			sights = sights[n:]
		}
	}
	return policy.NewPlan(s.spec, append(rules, s.tail.rules...), 0)
}

// eachCell visits the cells at a time, with the actions of the latest sweep.
func (s *search) eachCell(t int, visit func(observation, cell, action int)) {
	l, stage := &s.levels[t], s.stages[t]
	for row := range s.rows[t] {
		moves := stage.movesOf(row)
		for cell, last := l.span(row); cell < last; cell++ {
			visit(stage.observations[row], cell, moves[l.chosen[cell]].action)
		}
	}
}

// sights returns the visits at a time, and one of no mass to each other cell, in
// order of observation and return.
func (s *search) sights(t int, visits []visit) []sight {
	slices.SortStableFunc(visits, func(a, b visit) int { return a.cell - b.cell })
	returns := s.levels[t].returns
	sights := make([]sight, 0, len(returns)+len(visits))
	s.eachCell(t, func(observation, cell, action int) {
		if len(visits) == 0 || visits[0].cell != cell {
			sights = append(sights, sight{observation, returns[cell], visit{cell, action, 0}})
		}
		for ; len(visits) > 0 && visits[0].cell == cell; visits = visits[1:] {
			sights = append(sights, sight{observation, returns[cell], visits[0]})
		}
	})
	if s.aliased { // otherwise each observation's are together and in order already
		slices.SortStableFunc(sights, func(a, b sight) int {
			return cmp.Or(a.observation-b.observation, cmp.Compare(a.total, b.total))
		})
	}
	return sights
}

// choices returns the choices for the sights of one observation. Of a run of
// returns with the same choice it keeps the ends, which nearest matching fills in.
func (s *search) choices(sights []sight, t int) []policy.PlanChoice {
	var choices []policy.PlanChoice
	for len(sights) > 0 {
		n, x := 1, sights[0].total
		for n < len(sights) && sights[n].total-x <= tolerance(t)*math.Abs(x) {
			n++
		}
		c := s.choice(sights[:n])
		if k := len(choices); k >= 2 && alike(c, choices[k-1]) && alike(c, choices[k-2]) {
			choices = choices[:k-1]
		}
		choices, sights = append(choices, c), sights[n:]
	}
	if len(choices) > 1 && alike(choices[0], choices[1]) {
		choices = choices[1:]
	}
	if k := len(choices); k > 1 && alike(choices[k-1], choices[k-2]) {
		choices = choices[:k-1]
	}
	if len(choices) == 1 {
		choices[0].Return = 0
	}
	return choices
}

// choice joins sights that a policy cannot tell apart.
func (s *search) choice(sights []sight) policy.PlanChoice {
	c, total, mixed := policy.PlanChoice{Return: sights[0].total, Action: sights[0].action}, 0.0, false
	for _, v := range sights {
		if v.mass > 0 {
			mixed = mixed || total > 0 && v.action != c.Action
			c.Action, total = v.action, total+v.mass
		}
	}
	if mixed {
		c.Action, c.Probabilities = 0, make([]float64, s.spec.Action.Count)
		for _, v := range sights {
			c.Probabilities[v.action] += v.mass / total
		}
	}
	return c
}

func alike(a, b policy.PlanChoice) bool {
	return a.Action == b.Action && slices.Equal(a.Probabilities, b.Probabilities)
}
