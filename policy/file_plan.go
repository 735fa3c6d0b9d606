package policy

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
)

// planFile has pointers so that a missing or null number is not read as 0.
type planFile struct {
	Otherwise *int           `json:"otherwise"`
	Rules     []planFileRule `json:"rules"`
}

type planFileRule struct {
	Observation *int             `json:"observation"`
	Time        *int             `json:"time"`
	Choices     []planFileChoice `json:"choices"`
}

type planFileChoice struct {
	Return        *float64 `json:"return,omitempty"` // a rule's only choice needs none
	Action        *int     `json:"action,omitempty"`
	Probabilities []number `json:"probabilities,omitempty"`
}

func (p *plan) encode() (string, any) {
	f := planFile{Otherwise: &p.otherwise[0].Action, Rules: make([]planFileRule, len(p.rules))}
	for i, r := range p.rules {
		choices := make([]planFileChoice, len(r.Choices))
		for j, c := range r.Choices {
			if len(choices) > 1 {
				choices[j].Return = &c.Return
			}
			if c.Probabilities == nil {
				choices[j].Action = &c.Action
			} else {
				choices[j].Probabilities = convert[number](c.Probabilities)
			}
		}
		f.Rules[i] = planFileRule{&r.Observation, &r.Time, choices}
	}
	return "plan", f
}

func (f planFile) decode(spec Spec) (Policy, error) {
	if f.Otherwise == nil || f.Rules == nil {
		return nil, errors.New(`a plan needs "rules", and "otherwise", its action for other states`)
	}
	rules := make([]PlanRule, len(f.Rules))
	for i, r := range f.Rules {
		var err error
		if rules[i], err = r.decode(); err != nil {
			return nil, fmt.Errorf("rule %d of the plan: %w", i, err)
		}
	}
	return NewPlan(env.Spec{Observation: spec.Observation, Action: spec.Action}, rules, *f.Otherwise)
}

func (r planFileRule) decode() (PlanRule, error) {
	if r.Observation == nil || r.Time == nil {
		return PlanRule{}, errors.New(`it needs "observation" and "time"`)
	}
	choices := make([]PlanChoice, len(r.Choices))
	for i, c := range r.Choices {
		switch {
		case (c.Action == nil) == (len(c.Probabilities) == 0):
			return PlanRule{}, errors.New(`each choice needs either "action" or "probabilities"`)
		case c.Return != nil:
			choices[i].Return = *c.Return
		case len(choices) > 1:
			return PlanRule{}, errors.New(`it has several choices, so each needs a "return"`)
		}
		if c.Action != nil {
			choices[i].Action = *c.Action
		} else {
			choices[i].Probabilities = convert[float64](c.Probabilities)
		}
	}
	return PlanRule{*r.Observation, *r.Time, choices}, nil
}
