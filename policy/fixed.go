package policy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/rng"
)

// ErrNoAction is the cause when a fixed policy reaches a state that it leaves
// out, or in which it gives no probability to any allowed action.
var ErrNoAction = errors.New("the policy gives no action")

// fixed holds probabilities as they were given, zeros included: a row for each
// observation, or one row for all if it reads no observation. A row of zeros
// stands for a state on which the policy is silent.
type fixed struct {
	spec          Spec
	probabilities []float64
}

// Uniform returns the policy that takes every allowed action equally often. On a
// box of actions, which must be bounded, it has the uniform density.
func Uniform(problem env.Spec) (Policy, error) {
	if problem.Action.Dim() > 0 {
		return newUniformBox(problem.Action)
	}
	if err := checkSize(problem.Action.Count); err != nil {
		return nil, err
	}
	probabilities := make([]float64, max(problem.Action.Count, 0))
	for a := range probabilities {
		probabilities[a] = 1 / float64(len(probabilities))
	}
	return Constant(problem, probabilities)
}

// Constant returns the policy with the same probabilities in every state,
// renormalised over the actions that a step allows. They must sum to 1, up to
// the rounding of typed numbers.
func Constant(problem env.Spec, probabilities []float64) (Policy, error) {
	switch count := problem.Action.Count; {
	case count <= 0:
		return nil, fmt.Errorf("fixed probabilities need discrete actions, but they are %s", problem.Action)
	case len(probabilities) != count:
		return nil, fmt.Errorf("the policy has %d probabilities, but the problem has %d actions", len(probabilities), count)
	}
	probabilities = slices.Clone(probabilities)
	if err := table.Normalize(probabilities); err != nil {
		return nil, err
	}
	return &fixed{Spec{Action: problem.Action}, probabilities}, nil
}

// AsTrainable returns a policy to start learning from: p itself if it can learn,
// with any noise that [Noiseless] took from it, or else a table with p's probabilities.
// A probability of 0 is raised to 0.001, since a softmax could never leave it.
func AsTrainable(p Policy, problem env.Spec) (Trainable, error) {
	if err := Check(p, problem); err != nil {
		return nil, err
	}
	switch p := p.(type) {
	case Trainable:
		if isNoiseless(p) {
			return p.WithParameters(p.Parameters())
		}
		return p, nil
	case *fixed:
		start, err := NewTabular(problem, TabularConfig{})
		if err != nil {
			return nil, err
		}
		logits := start.Parameters()
		for i := range logits {
			probability := p.probabilities[i%len(p.probabilities)]
			if probability == 0 {
				probability = 0.001
			}
			logits[i] = math.Log(probability)
		}
		return start.WithParameters(logits)
	case *uniformBox:
		return nil, errors.New("a uniform density has no parameters to learn; start from a linear or mlp policy")
	}
	return nil, errors.New("this kind of policy has no parameters to learn; start from a tabular one")
}

func (p *fixed) Spec() Spec { return p.spec }

func (p *fixed) Actor() Actor {
	return &fixedActor{p, rowActor{reads: &p.spec, entries: p.probabilities}, scratch(p.spec.Action.Count)}
}

type fixedActor struct {
	*fixed
	rowActor
	masked []float64
}

// distribution returns the probabilities at a step, valid until the next call.
func (a *fixedActor) distribution(step *env.TimeStep) ([]float64, error) {
	row := a.probabilities
	if a.spec.Observation.Count > 0 {
		row = row[step.Observation.Index*len(a.masked):][:len(a.masked)]
		if row[0] == 0 && slices.Max(row) == 0 {
			return row, fmt.Errorf("%w for state %q", ErrNoAction, a.spec.Observation.Label(step.Observation.Index))
		}
	}
	if step.Allowed == nil {
		return row, nil
	}
	if restrict(row, step.Allowed, a.masked) > 0 {
		return a.masked, nil
	}
	if !slices.Contains(step.Allowed, true) {
		return row, errNothingAllowed
	}
	return row, fmt.Errorf("%w here: it gives probability 0 to every action that is allowed", ErrNoAction)
}

func (a *fixedActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	probabilities, err := a.distribution(step)
	return env.Action{Index: r.Choose(probabilities)}, err
}

func (a *fixedActor) Probabilities(step *env.TimeStep, into []float64) error {
	probabilities, err := a.distribution(step)
	copy(into, probabilities)
	return err
}

func (a *fixedActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	probabilities, err := a.distribution(step)
	return math.Log(probabilities[action.Index]), err
}
