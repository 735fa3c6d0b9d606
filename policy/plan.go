package policy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// PlanRule says what a plan does at one observation, from Time until that
// observation's next rule. An observation's first rule also holds before its time.
type PlanRule struct {
	Observation, Time int
	Choices           []PlanChoice // in increasing order of Return
}

// PlanChoice is what a plan does when Return is the nearest to the return so
// far. Halfway between two, it follows the lower.
type PlanChoice struct {
	Return        float64
	Action        int
	Probabilities []float64 // of each action; if not nil, Action is ignored
}

type plan struct {
	spec      Spec
	rules     []PlanRule // by observation, then time
	first     []int32    // where each observation's rules begin, and the last end
	otherwise []PlanChoice
}

// NewPlan returns the policy that follows the rules, which may come in any order.
// At an observation with no rule it takes the action otherwise. Probabilities are
// renormalised over the actions that a step allows, and if the step allows none
// that the plan would take, it takes the first that is allowed.
func NewPlan(problem env.Spec, rules []PlanRule, otherwise int) (Policy, error) {
	observations, actions := problem.Observation.Count, problem.Action.Count
	switch {
	case observations <= 0 || actions <= 0:
		return nil, fmt.Errorf("a plan needs discrete observations and actions, but they are %s and %s", problem.Observation, problem.Action)
	case otherwise < 0 || otherwise >= actions:
		return nil, fmt.Errorf("the plan's action for other states is %d, outside %s", otherwise, problem.Action)
	}
	if err := checkSize(actions); err != nil {
		return nil, err
	}
	if observations > maxFileValues {
		return nil, fmt.Errorf("the plan is for %d observations, and the limit is %d", observations, maxFileValues)
	}
	p := &plan{
		spec:      Spec{Observation: indexOnly(problem.Observation), Action: problem.Action},
		rules:     slices.Clone(rules),
		first:     make([]int32, observations+1),
		otherwise: []PlanChoice{{Action: otherwise}},
	}
	slices.SortFunc(p.rules, func(a, b PlanRule) int {
		return cmp.Or(cmp.Compare(a.Observation, b.Observation), cmp.Compare(a.Time, b.Time))
	})
	count := 0
	for _, r := range rules {
		count += len(r.Choices)
	}
	choices := make([]PlanChoice, 0, count) // the plan's own copies, in one allocation
	for i := range p.rules {
		r := &p.rules[i]
		choices = append(choices, r.Choices...)
		r.Choices = choices[len(choices)-len(r.Choices):]
		if err := p.admit(i); err != nil {
			return nil, fmt.Errorf("the plan's rule for observation %d at time %d: %w", p.rules[i].Observation, p.rules[i].Time, err)
		}
	}
	for i := range observations {
		p.first[i+1] += p.first[i]
	}
	return p, nil
}

// admit checks and counts a rule, and gives it its own copy of any probabilities.
func (p *plan) admit(i int) error {
	r := &p.rules[i]
	follows := i > 0 && p.rules[i-1].Observation == r.Observation
	switch {
	case r.Observation < 0 || r.Observation >= p.spec.Observation.Count:
		return fmt.Errorf("the observation is outside %s", p.spec.Observation)
	case r.Time < 0:
		return errors.New("the time must not be negative")
	case follows && p.rules[i-1].Time == r.Time:
		return errors.New("it is given twice")
	case len(r.Choices) == 0:
		return errors.New("it has no action")
	}
	p.first[r.Observation+1]++
	p.spec.SeesTime = p.spec.SeesTime || follows
	p.spec.SeesReturn = p.spec.SeesReturn || len(r.Choices) > 1

	for j := range r.Choices {
		switch c := &r.Choices[j]; {
		case math.IsNaN(c.Return) || math.IsInf(c.Return, 0):
			return fmt.Errorf("a return is %v; it must be finite", c.Return)
		case j > 0 && c.Return <= r.Choices[j-1].Return:
			return fmt.Errorf("the return %v follows %v; returns must increase", c.Return, r.Choices[j-1].Return)
		case c.Probabilities == nil:
			if c.Action < 0 || c.Action >= p.spec.Action.Count {
				return fmt.Errorf("action %d is outside %s", c.Action, p.spec.Action)
			}
		case len(c.Probabilities) != p.spec.Action.Count:
			return fmt.Errorf("it has %d probabilities for %d actions", len(c.Probabilities), p.spec.Action.Count)
		default:
			c.Probabilities = slices.Clone(c.Probabilities)
			if err := table.Normalize(c.Probabilities); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *plan) Spec() Spec { return p.spec }

func (p *plan) Actor() Actor { return &planActor{p, scratch(p.spec.Action.Count)} }

// choice finds the choice for a step by two binary searches.
func (p *plan) choice(step *env.TimeStep) *PlanChoice {
	low, high := int(p.first[step.Observation.Index]), int(p.first[step.Observation.Index+1])
	if low == high {
		return &p.otherwise[0]
	}
	for high-low > 1 {
		if middle := (low + high) >> 1; p.rules[middle].Time <= step.Time {
			low = middle
		} else {
			high = middle
		}
	}
	choices := p.rules[low].Choices
	for low, high = 0, len(choices); high-low > 1; {
		if middle := (low + high) >> 1; choices[middle].Return-step.Return < step.Return-choices[middle-1].Return {
			low = middle
		} else {
			high = middle
		}
	}
	return &choices[low]
}
