// Package policy holds the rules that choose actions, their gradients and their
// files.
//
// A policy never changes: learning makes a new one with other parameters.
// Gradients come from gorgonia. Networks keep their parameters in float64, and
// compute in float32.
package policy

import (
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// Policy chooses actions. It is safe for concurrent use.
type Policy interface {
	Spec() Spec

	// Actor returns the policy in a form for one goroutine.
	Actor() Actor
}

// Spec says what a policy reads and what it answers.
type Spec struct {
	// Observation has only the parts that the policy reads: no bounds if it
	// ignores the vector, and no Count if it ignores the index.
	Observation env.Space
	Action      env.Space

	SeesTime, SeesReturn bool
}

// Actor runs a policy. It keeps nothing from one step to the next, and may rely
// on a step that fits the policy's [Spec].
type Actor interface {
	// Act draws an action, with all its randomness from r. The action's vector
	// is valid until the next call, and is not clipped to the action space.
	Act(step *env.TimeStep, r *rng.Stream) (env.Action, error)

	// LogProbability returns the log of the probability, or the density, with
	// which Act draws a. It is -Inf for an action that is never drawn.
	LogProbability(step *env.TimeStep, a env.Action) (float64, error)
}

// Chooser is an [Actor] over discrete actions.
type Chooser interface {
	Actor

	// Probabilities fills in the probability of each action. An action that
	// the step does not allow has 0, and the rest sum to 1.
	Probabilities(step *env.TimeStep, into []float64) error
}

// Gaussian is an [Actor] that draws each component of a box from a normal distribution.
type Gaussian interface {
	Actor

	// Moments fills in the mean and the standard deviation of each component,
	// in the units of the action and before any clipping.
	Moments(step *env.TimeStep, mean, deviation []float64) error
}

// Trainable is a policy that is differentiable in its parameters.
type Trainable interface {
	Policy

	// Parameters returns a copy of the parameters.
	Parameters() []float64

	// WithParameters returns the policy of the same form with other parameters.
	WithParameters(parameters []float64) (Trainable, error)

	// Gradient returns the sum over the batch's steps i of
	//
	//	weights[i] * grad log pi(action i | step i).
	Gradient(batch *env.Trajectories, weights []float64) ([]float64, error)
}

// Check returns an error, with both shapes, unless p can act in the problem.
func Check(p Policy, problem env.Spec) error {
	own := p.Spec()
	if !fits(own.Observation, problem.Observation) || own.Action.Count != problem.Action.Count || own.Action.Dim() != problem.Action.Dim() {
		observations := own.Observation.String()
		if own.Observation.Count == 0 && own.Observation.Dim() == 0 {
			observations = "of any shape"
		}
		return fmt.Errorf("the policy is for observations %s and actions %s, but the problem has observations %s and actions %s",
			observations, own.Action, problem.Observation, problem.Action)
	}
	if err := sameLabels("state", own.Observation, problem.Observation); err != nil {
		return err
	}
	if err := sameFeatures(own.Observation.Features, problem.Observation.Features); err != nil {
		return err
	}
	return sameLabels("action", own.Action, problem.Action)
}

// fits reports whether the problem's observations have every part that is read.
func fits(read, problem env.Space) bool {
	return (read.Count == 0 || read.Count == problem.Count) && (read.Dim() == 0 || read.Dim() == problem.Dim())
}

// sameFeatures compares the components of two equally long vectors, if both have names.
func sameFeatures(own, problem []env.Feature) error {
	for i, f := range own[:min(len(own), len(problem))] {
		switch g := problem[i]; {
		case f.Name != g.Name:
			return fmt.Errorf("the policy is for another problem: it reads the feature %q where the problem has %q", f.Name, g.Name)
		case f.Kind != g.Kind || f.Missing != g.Missing || !slices.Equal(f.Levels, g.Levels):
			return fmt.Errorf("the policy is for another problem: the feature %q has another kind, other levels or no mark for missing values in one of them", f.Name)
		}
	}
	return nil
}

func sameLabels(what string, own, problem env.Space) error {
	if own.Labels == nil && problem.Labels == nil {
		return nil
	}
	for i := range own.Count {
		if own.Label(i) != problem.Label(i) {
			return fmt.Errorf("the policy is for another problem: it has %s %q where the problem has %q", what, own.Label(i), problem.Label(i))
		}
	}
	return nil
}

// LogProbabilities returns the log-probability that p gives to the action of
// each step of the batch.
func LogProbabilities(p Policy, batch *env.Trajectories) ([]float64, error) {
	Prefetch(p, batch)
	actor, logs := p.Actor(), make([]float64, len(batch.Steps))
	table, _ := p.(*tabular)
	var step env.TimeStep
	for i := range logs {
		if r := &batch.Steps[i]; table != nil && !table.noiseless && !r.Masked() { // needs no TimeStep, which is most of the cost
			row := table.rowOf(int(r.Index), int(r.Time), r.Return)
			logs[i] = table.logits[row*table.spec.Action.Count+int(r.Action)] - table.normalisers[row]
			continue
		}
		var err error
		if logs[i], err = actor.LogProbability(&step, batch.At(i, &step)); err != nil {
			return nil, err
		}
	}
	return logs, nil
}

// indexOnly returns the space without its vector.
func indexOnly(s env.Space) env.Space { return env.Space{Count: s.Count, Labels: s.Labels} }
