package policy

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

type planActor struct {
	*plan
	masked []float64
}

// decide returns the probabilities at a step, valid until the next call, or nil
// and the one action that is certain.
func (a *planActor) decide(step *env.TimeStep) (probabilities []float64, action int, err error) {
	switch c := a.choice(step); {
	case c.Probabilities == nil:
		if step.Allows(c.Action) {
			return nil, c.Action, nil
		}
	case step.Allowed == nil:
		return c.Probabilities, 0, nil
	case restrict(c.Probabilities, step.Allowed, a.masked) > 0:
		return a.masked, 0, nil
	}
	if action = slices.Index(step.Allowed, true); action < 0 {
		return nil, 0, errNothingAllowed
	}
	return nil, action, nil
}

func (a *planActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	probabilities, action, err := a.decide(step)
	if probabilities != nil {
		action = r.Choose(probabilities)
	}
	return env.Action{Index: action}, err
}

func (a *planActor) Probabilities(step *env.TimeStep, into []float64) error {
	probabilities, action, err := a.decide(step)
	if probabilities == nil {
		clear(into)
		into[action] = 1
	}
	copy(into, probabilities)
	return err
}

func (a *planActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	probabilities, certain, err := a.decide(step)
	switch {
	case probabilities != nil:
		return math.Log(probabilities[action.Index]), err
	case action.Index == certain:
		return 0, err
	}
	return math.Inf(-1), err
}
