package bpsr

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// weightedSteps are some of the steps of a batch.
type weightedSteps struct {
	steps   env.Trajectories
	weights []float64
}

func (s *weightedSteps) likelihood(p policy.Policy) (float64, error) {
	logs, err := policy.LogProbabilities(p, &s.steps)
	if err != nil {
		return 0, err
	}
	return floats.Dot(logs, s.weights), nil
}

// halves deals the episodes into two sets, thinned to a few thousand steps by
// systematic sampling in proportion to their weights.
func halves(batch *env.Trajectories, weights []float64) (sets [2]weightedSteps) {
	const draws = 8192
	spacing := floats.Sum(bySteps(batch, weights)) / draws
	var step env.TimeStep
	carried, dealt := 0.0, 0
	for e, episode := range batch.Episodes {
		if weights[e] == 0 {
			continue
		}
		set := &sets[dealt%2]
		dealt++
		for i := episode.Start; i < episode.End; i++ {
			var times float64
			if times, carried = math.Modf(carried + weights[e]/spacing); times > 0 {
				set.steps.Add(&step, batch.At(i, &step), true)
				set.weights = append(set.weights, times)
			}
		}
		set.steps.End(&step)
	}
	return sets
}

// fitNetwork climbs the weighted log-likelihood of half the episodes, and returns
// the policy on the way under which the other half are likeliest.
func fitNetwork(ctx context.Context, p policy.Trainable, batch *env.Trajectories, weights []float64) (policy.Trainable, error) {
	const rounds, patience = 40, 8
	sets := halves(batch, weights)
	train, check := &sets[0], &sets[1]
	best := p
	if len(train.weights) == 0 || len(check.weights) == 0 {
		return best, nil
	}
	bestScore, err := check.likelihood(p)
	if err != nil {
		return nil, err
	}
	stride := 0.05
	for round, bestRound := 0, 0; round < min(rounds, bestRound+patience); round++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if p, stride, err = climb(p, train, 2*stride); err != nil {
			return nil, err
		}
		score, err := check.likelihood(p)
		if err != nil {
			return nil, err
		}
		if score > bestScore {
			best, bestScore, bestRound = p, score, round
		}
	}
	return best, nil
}

// climb steps along the gradient, by the stride or as much less as it takes to
// raise the likelihood, and returns the stride that it took.
func climb(p policy.Trainable, s *weightedSteps, stride float64) (policy.Trainable, float64, error) {
	before, err := s.likelihood(p)
	if err != nil {
		return nil, 0, err
	}
	gradient, err := p.Gradient(&s.steps, s.weights)
	if err != nil {
		return nil, 0, err
	}
	for norm := floats.Norm(gradient, 2); norm > 0 && stride > 1e-4; stride /= 3 {
		parameters := p.Parameters()
		floats.AddScaled(parameters, min(stride, 2)/norm, gradient)
		next, err := p.WithParameters(parameters)
		if err != nil {
			return nil, 0, err
		}
		if after, err := s.likelihood(next); err != nil || after > before {
			return next, min(stride, 2), err
		}
	}
	return p, stride, nil
}
