package exact

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskgym/riskgym/policy"
)

// visit is the mass that takes an action in a cell.
type visit struct {
	cell, action int32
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
	visits, heaviest := make([][]visit, len(s.levels)-1), slices.Index(m.weights, slices.Max(m.weights))
	var scratch []visit
	for i, r := range m.parts {
		if i == heaviest {
			continue
		}
		s.flow(r, func(t int, masses []float64) {
			scratch = s.addVisits(scratch[:0], visits[t], t, m.weights[i], masses)
			if s.err == nil {
				s.err, visits[t] = s.keep(len(scratch)-len(visits[t]), visitBytes), slices.Clone(scratch)
			}
		})
		if err := cmp.Or(s.err, s.ctx.Err()); err != nil {
			return nil, err
		}
	}

	// The heaviest part comes last, so its visits become rules without being kept.
	book := ruleBook{latest: map[int][]policy.PlanChoice{}}
	s.flow(m.parts[heaviest], func(t int, masses []float64) {
		scratch = s.addVisits(scratch[:0], visits[t], t, m.weights[heaviest], masses)
		s.memory, visits[t] = s.memory-int64(len(visits[t]))*visitBytes, nil
		for sights := s.sights(t, scratch); len(sights) > 0 && s.err == nil; {
			n := 1
			for n < len(sights) && sights[n].observation == sights[0].observation {
				n++
			}
			s.err = book.add(s.budget, policy.PlanRule{Observation: sights[0].observation, Time: t, Choices: s.choices(sights[:n], t)})
			sights = sights[n:]
		}
	})
	if err := cmp.Or(s.err, s.ctx.Err()); err != nil {
		return nil, err
	}
	return policy.NewPlan(s.spec, append(book.rules, s.tail.rules...), 0)
}

// ruleBook gathers rules in order of time, without those that change nothing.
type ruleBook struct {
	rules  []policy.PlanRule
	latest map[int][]policy.PlanChoice // by observation
}

func (book *ruleBook) add(b *budget, r policy.PlanRule) error {
	same := func(x, y policy.PlanChoice) bool { return x.Return == y.Return && alike(x, y) }
	if slices.EqualFunc(book.latest[r.Observation], r.Choices, same) {
		return nil
	}
	book.rules, book.latest[r.Observation] = append(book.rules, r), r.Choices
	bytes := ruleBytes
	for _, c := range r.Choices {
		bytes += choiceBytes + len(c.Probabilities)*probabilityBytes
	}
	return b.keep(1, bytes)
}

// addVisits appends the earlier visits at a time, joined by cell and action with a
// share of those of the latest sweep. Both lists are in order of cell.
func (s *search) addVisits(into, earlier []visit, t int, share float64, masses []float64) []visit {
	s.eachCell(t, func(_, cell, action int) {
		v := visit{int32(cell), int32(action), share * masses[cell]}
		for ; len(earlier) > 0 && earlier[0].cell == v.cell; earlier = earlier[1:] {
			if earlier[0].action == v.action {
				v.mass += earlier[0].mass
			} else {
				into = append(into, earlier[0])
			}
		}
		if v.mass > 0 {
			into = append(into, v)
		}
	})
	return into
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
	returns := s.levels[t].returns
	sights := make([]sight, 0, len(returns)+len(visits))
	s.eachCell(t, func(observation, cell, action int) {
		if len(visits) == 0 || int(visits[0].cell) != cell {
			sights = append(sights, sight{observation, returns[cell], visit{int32(cell), int32(action), 0}})
		}
		for ; len(visits) > 0 && int(visits[0].cell) == cell; visits = visits[1:] {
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
	c, total, mixed := policy.PlanChoice{Return: sights[0].total, Action: int(sights[0].action)}, 0.0, false
	for _, v := range sights {
		if v.mass > 0 {
			mixed = mixed || total > 0 && int(v.action) != c.Action
			c.Action, total = int(v.action), total+v.mass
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
