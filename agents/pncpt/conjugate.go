package pncpt

import (
	"math"

	"gonum.org/v1/gonum/floats"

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
	solveRounds   = 8
	fisherDamping = 0.02
	longestStep   = 2 // in full Newton steps
)

func (c *conjugate) Step(p policy.Trainable, batch *env.Trajectories, advantages []float64, _ float64) ([]float64, error) {
	gradient, err := p.Gradient(batch, advantages)
	if err != nil || floats.Norm(gradient, 2) == 0 {
		return p.Parameters(), err
	}
	floats.Scale(1/float64(len(advantages)), gradient)
	f, err := newFisher(p, batch)
	if err != nil {
		return nil, err
	}
	direction, err := f.solve(gradient)
	if err != nil {
		return nil, err
	}
	// The quadratic model gives a length, which shrinks until the divergence obeys.
	length := min(longestStep, math.Sqrt(2*c.trust/max(floats.Dot(direction, gradient), 1e-300)))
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

// times returns the damped matrix times v. Each score's product with v is a finite
// difference, and the sum of the scores so weighted is one gradient.
func (f *fisher) times(v []float64) ([]float64, error) {
	epsilon := 1e-6 / floats.Norm(v, 2)
	weights, err := f.changes(epsilon, v)
	if err != nil {
		return nil, err
	}
	floats.Scale(1/epsilon/float64(len(weights)), weights)
	product, err := f.policy.Gradient(&f.sample, weights)
	if err != nil {
		return nil, err
	}
	floats.AddScaled(product, fisherDamping, v)
	return product, nil
}

// solve returns about the damped matrix's inverse times g.
func (f *fisher) solve(g []float64) ([]float64, error) {
	x, residual, direction := make([]float64, len(g)), append([]float64(nil), g...), append([]float64(nil), g...)
	size := floats.Dot(g, g)
	for round, enough := 0, 1e-4*size; round < solveRounds && size > enough; round++ {
		product, err := f.times(direction)
		if err != nil {
			return nil, err
		}
		length := size / floats.Dot(direction, product)
		floats.AddScaled(x, length, direction)
		floats.AddScaled(residual, -length, product)
		before := size
		size = floats.Dot(residual, residual)
		floats.AddScaledTo(direction, residual, size/before, direction)
	}
	return x, nil
}
