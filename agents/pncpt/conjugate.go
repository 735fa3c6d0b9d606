package pncpt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// conjugate takes Newton steps on any policy. It solves for the step by
// conjugate gradients, which need only products with the Fisher matrix, as in
// Schulman et al., "Trust Region Policy Optimization" (2015).
type conjugate struct {
	trust float64
}

const (
	fisherSteps   = 1024 // the most steps of a batch on which curvature is measured
	solveRounds   = 8    // each costs a gradient, and the first few give most of the step
	fisherDamping = 0.02 // keeps the step short where the sample shows no curvature
	longestStep   = 2    // in full Newton steps, so that a weak gradient does not fill the trust region

	differenceStep = 1e-2 // networks compute in float32, whose rounding would swamp a much shorter one
)

func (c conjugate) step(p policy.Trainable, steps *env.Trajectories, advantages []float64) ([]float64, error) {
	gradient, err := p.Gradient(steps, advantages)
	if err != nil || floats.Norm(gradient, 2) == 0 {
		return p.Parameters(), err
	}
	floats.Scale(1/float64(len(advantages)), gradient)
	f, err := newFisher(p, steps)
	if err != nil {
		return nil, err
	}
	direction, err := rl.ConjugateGradient(f.times, gradient, solveRounds)
	if err != nil {
		return nil, err
	}
	// The quadratic model gives a length, which shrinks until the divergence obeys.
	length := rl.TrustRegion(floats.Dot(direction, gradient), c.trust, longestStep)
	for range 10 {
		changes, err := f.changes(length, direction)
		if err != nil {
			return nil, err
		}
		divergence := 0.0
		for _, change := range changes {
			divergence += (math.Expm1(change) - change) / float64(len(changes))
		}
		if divergence <= 1.5*c.trust {
			return floats.AddScaledTo(direction, f.parameters, length, direction), nil
		}
		length /= 2
	}
	return f.parameters, nil
}

// fisher is the mean of score * score' over a sample of steps.
type fisher struct {
	policy     policy.Trainable
	parameters []float64
	sample     env.Trajectories
	logs       []float64
}

func newFisher(p policy.Trainable, batch *env.Trajectories) (*fisher, error) {
	f := &fisher{policy: p, parameters: p.Parameters()}
	var step env.TimeStep
	n := min(len(batch.Steps), fisherSteps)
	for k := range n {
		action := batch.At(k*len(batch.Steps)/n, &step)
		f.sample.Add(&step, action, step.Observation.Vector != nil)
	}
	f.sample.End(&step)
	var err error
	f.logs, err = policy.LogProbabilities(p, &f.sample)
	return f, err
}

// changes returns how far each step's log-probability moves along the direction.
func (f *fisher) changes(length float64, direction []float64) ([]float64, error) {
	moved, err := f.policy.WithParameters(floats.AddScaledTo(make([]float64, len(direction)), f.parameters, length, direction))
	if err != nil {
		return nil, err
	}
	logs, err := policy.LogProbabilities(moved, &f.sample)
	if err != nil {
		return nil, err
	}
	return floats.SubTo(logs, logs, f.logs), nil
}

// times returns the damped matrix times v. Each score's product with v is a central
// difference, and the sum of the scores so weighted is one gradient.
func (f *fisher) times(v []float64) ([]float64, error) {
	epsilon := differenceStep / floats.Norm(v, 2)
	weights, err := f.changes(epsilon, v)
	if err != nil {
		return nil, err
	}
	back, err := f.changes(-epsilon, v)
	if err != nil {
		return nil, err
	}
	floats.Sub(weights, back)
	floats.Scale(0.5/epsilon/float64(len(weights)), weights)
	product, err := f.policy.Gradient(&f.sample, weights)
	if err != nil {
		return nil, err
	}
	floats.AddScaled(product, fisherDamping, v)
	return product, nil
}
