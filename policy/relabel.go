package policy

import (
	"slices"

	"github.com/riskgym/riskgym/env"
)

// Unseen is the label of a state that stands for all those which a policy does not know.
// A policy that was learned from a log has it as its last.
const Unseen = "(unseen)"

// Relabel returns p with its states and actions numbered as the problem numbers them, matched by
// label. It is for a policy that was learned from a log, which knows only the labels that occur there:
// a plan with the state [Unseen], or a plan or noiseless network that reads no index and has labelled actions.
// A state that it does not know gets the rule of Unseen. It takes an action that it does not know only
// if a mask leaves no other. Labels that the problem lacks come last, where [Check] refuses them.
//
// Any other policy, and one that shares no label with the problem, is returned as it is.
func Relabel(p Policy, problem env.Spec) (Policy, error) {
	own := Spec{}
	if p != nil {
		own = p.Spec()
	}
	actions, from := joined(own.Action, problem.Action)
	if own.Action.Labels == nil || from == nil {
		return p, nil
	}
	switch p := p.(type) {
	case *plan:
		return p.relabel(problem.Observation, actions, from)
	case *network:
		if p.noiseless && own.Observation.Count == 0 && !slices.Equal(own.Action.Labels, actions.Labels) {
			return p.relabel(actions, from)
		}
	}
	return p, nil
}

// joined returns the problem's labels and then the rest of a policy's own, with the policy's index
// of each, or -1. The indexes are nil if the two share no label.
func joined(own, problem env.Space) (all env.Space, from []int) {
	known := own.Indexes()
	for i := range problem.Count {
		index, ok := known[problem.Label(i)]
		if !ok {
			index = -1
		}
		all.Labels, from = append(all.Labels, problem.Label(i)), append(from, index)
		delete(known, problem.Label(i))
	}
	if len(known) == own.Count {
		return own, nil
	}
	for i := range own.Count {
		if _, left := known[own.Label(i)]; left && own.Label(i) != Unseen {
			all.Labels, from = append(all.Labels, own.Label(i)), append(from, i)
		}
	}
	all.Count = len(from)
	return all, from
}

// Rules returns the plan's rules, by observation and then time. Their choices must not be changed.
func (p *plan) Rules() []PlanRule { return slices.Clone(p.rules) }

func (p *plan) relabel(problem, actions env.Space, actionFrom []int) (Policy, error) {
	unseen := slices.Index(p.spec.Observation.Labels, Unseen)
	states, from := joined(p.spec.Observation, problem)
	switch {
	case p.spec.Observation.Count == 1 && p.spec.Observation.Labels == nil && problem.Count > 0: // from a log without states
		states, from = indexOnly(problem), make([]int, problem.Count)
	case unseen < 0 || from == nil:
		return p, nil
	}
	var rules []PlanRule
	for state, old := range from {
		if unseen >= 0 && (old < 0 || p.first[old] == p.first[old+1]) {
			old = unseen
		}
		for _, rule := range p.rules[p.first[old]:p.first[old+1]] {
			rule.Observation, rule.Choices = state, slices.Clone(rule.Choices)
			for j, c := range rule.Choices {
				if rule.Choices[j].Action = slices.Index(actionFrom, c.Action); c.Probabilities != nil {
					rule.Choices[j].Probabilities = gather(c.Probabilities, actionFrom, 1, 0)
				}
			}
			rules = append(rules, rule)
		}
	}
	return NewPlan(env.Spec{Observation: states, Action: actions}, rules, slices.Index(actionFrom, p.otherwise[0].Action))
}

// relabel moves the rows of the last layer.
func (p *network) relabel(actions env.Space, from []int) (Policy, error) {
	spec, hidden, in := p.spec, p.shape.Units[:len(p.shape.Units)-1], p.shape.Inputs
	if spec.Action = actions; len(hidden) > 0 {
		in = hidden[len(hidden)-1]
	}
	form, err := newNetworkForm(spec, hidden)
	if err != nil {
		return nil, err
	}
	form.centres, form.spreads = p.centres, p.spreads
	biases := p.size - p.spec.Action.Count
	weights := biases - in*p.spec.Action.Count
	moved, err := form.WithParameters(slices.Concat(p.parameters[:weights], gather(p.parameters[weights:biases], from, in, 0), gather(p.parameters[biases:], from, 1, -maxRounded)))
	if err != nil {
		return nil, err
	}
	return Noiseless(moved), nil
}

// gather returns the listed rows of a matrix, with a row of fill for each -1.
func gather(matrix []float64, rows []int, width int, fill float64) (out []float64) {
	for _, row := range rows {
		if row < 0 {
			out = append(out, slices.Repeat([]float64{fill}, width)...)
		} else {
			out = append(out, matrix[row*width:][:width]...)
		}
	}
	return out
}
