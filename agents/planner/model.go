package planner

import (
	"errors"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// model is the [env.Model] that a table suggests. Its states are the
// observation's indexes. It allows only actions that were tried, and where the
// data run out, it ends the episode with the worst that was ever seen.
type model struct {
	spec   env.Spec
	table  *table
	limit  int     // steps after which the environment truncates; at most the horizon
	met    []int   // the states in which an action was taken
	cells  []cells // by pair
	size   int     // about the work of one step of backward induction
	timely bool    // whether anything depends on the time

	allowed []bool
	buffer  []env.Transition
}

// cell is the estimate for a pair at some times. With no visits it is empty.
type cell struct {
	visits      float64
	transitions []env.Transition // Next may be unseen
}

// cells are the estimates for a pair.
type cells struct {
	pooled cell
	apart  map[int]*cell // by band, for those in which the time matters
}

func estimate(problem env.Spec, t *table) *model {
	states, actions := problem.Observation.Count, problem.Action.Count
	problem.Observation = env.Space{Count: states, Labels: problem.Observation.Labels}
	m := &model{
		spec: problem, table: t, limit: problem.Horizon, size: states,
		cells: make([]cells, len(t.Pairs)), allowed: make([]bool, actions),
	}
	if t.Cut && t.Longest < m.limit {
		m.limit, m.timely = t.Longest, true
	}
	for state := range states {
		if t.Pairs[state*actions] != nil {
			m.met = append(m.met, state)
		}
	}
	outcomes := make([][]outcome, len(m.met))
	for action := range actions {
		for i, state := range m.met {
			outcomes[i] = t.Pairs[state*actions+action].outcomes()
		}
		// States that each have too little data can show together that time matters.
		shared := separate(outcomes, 0)
		for i, state := range m.met {
			m.fill(state*actions+action, outcomes[i], separate(outcomes[i:i+1], shared))
		}
	}
	return m
}

func (m *model) fill(index int, outcomes []outcome, apart uint32) {
	c, p := &m.cells[index], m.table.Pairs[index]
	c.pooled = newCell(outcomes, ^apart)
	m.size += 1 + len(outcomes)
	m.timely = m.timely || apart != 0 || (p.Offered != 0 && p.Refused != 0)
	m.timely = m.timely || slices.ContainsFunc(outcomes, func(o outcome) bool { return o.next == unseen })
	if apart == 0 {
		return
	}
	c.apart = map[int]*cell{}
	for when := range bands {
		if apart>>when&1 == 1 {
			own := newCell(outcomes, 1<<when)
			c.apart[when] = &own
		}
	}
}

// newCell estimates from a set of bands, given as bits.
func newCell(outcomes []outcome, set uint32) (c cell) {
	for i := range outcomes {
		o := &outcomes[i]
		if n := o.in(set); n > 0 {
			c.visits += n
			c.transitions = append(c.transitions, env.Transition{
				Next: o.next, Probability: n, Reward: o.reward, Terminated: o.next == terminated,
			})
		}
	}
	for i := range c.transitions {
		c.transitions[i].Probability /= c.visits
	}
	return c
}

func (m *model) cell(t, state, action int) *cell {
	c := &m.cells[state*m.spec.Action.Count+action]
	if c.apart != nil {
		if own := c.apart[band(t, m.spec.Horizon)]; own != nil {
			return own
		}
	}
	return &c.pooled
}

func (m *model) Spec() env.Spec   { return m.spec }
func (m *model) States() int      { return m.spec.Observation.Count }
func (m *model) Stationary() bool { return !m.timely }

var errPlanOnly = errors.New("planner: the learned table is only for planning")

func (*model) Reset(*rng.Stream, *env.TimeStep) error { return errPlanOnly }
func (*model) Step(env.Action, *env.TimeStep) error   { return errPlanOnly }

func (m *model) Starts() (starts []env.Start) {
	episodes := int64(0)
	for _, n := range m.table.Starts {
		episodes += n
	}
	for state, n := range m.table.Starts {
		if n > 0 {
			starts = append(starts, env.Start{State: state, Probability: float64(n) / float64(episodes)})
		}
	}
	return starts
}

func (m *model) Transitions(t, state, action int) []env.Transition {
	m.buffer = append(m.buffer[:0], m.cell(t, state, action).transitions...)
	if len(m.buffer) == 0 {
		return append(m.buffer, env.Transition{Probability: 1, Reward: m.table.Worst, Terminated: true})
	}
	for i := range m.buffer {
		o := &m.buffer[i]
		if o.Next == unseen && t+1 < m.limit {
			o.Reward += m.table.Worst
		}
		if o.Next < 0 || (t+1 >= m.limit && m.limit < m.spec.Horizon) {
			o.Next, o.Terminated = 0, true
		}
	}
	return m.buffer
}

// Observe allows the actions that were tried and that no mask is expected to
// forbid. Failing those it allows any that were tried, and failing those, all.
func (m *model) Observe(t, state int, step *env.TimeStep) {
	step.Observation, step.Allowed = env.Observation{Index: state}, m.allowed
	when := band(t, m.spec.Horizon)
	for _, strict := range [...]bool{true, false} {
		found := false
		for action := range m.allowed {
			m.allowed[action] = m.cell(t, state, action).visits > 0 &&
				(!strict || m.table.Pairs[state*len(m.allowed)+action].dependable(when))
			found = found || m.allowed[action]
		}
		if found {
			return
		}
	}
	step.Allowed = nil
}
