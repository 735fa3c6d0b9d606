package policy

import (
	"errors"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
)

// likelihood returns the gradient, at some parameters, of the sum over k of
//
//	weights[k] * log pi(action | step rows[k]),
//
// valid until the next call. It calls weigh once, with all the logs, to set the weights.
type likelihood = func(parameters []float32, rows []int32, weigh func(logs, weights []float32)) ([]float32, error)

// Likelihood reads the steps once, for a learner that takes many gradients on them.
func (p *network) Likelihood(steps *env.Trajectories) (likelihood, error) {
	return p.likelihood(steps, func(int) bool { return true })
}

// likelihood serves only the steps that are wanted.
func (p *network) likelihood(steps *env.Trajectories, wanted func(step int) bool) (likelihood, error) {
	var step env.TimeStep
	data := p.newRows(len(steps.Steps))
	for i := range steps.Steps {
		if !wanted(i) {
			continue
		}
		if err := p.head.check(&step, steps.At(i, &step)); err != nil {
			return nil, err
		}
		if err := p.readRow(&step, data, i); err != nil {
			return nil, err
		}
	}
	scorer, result, height := p.head.scorer(steps), make([]float32, p.size), p.shape.BatchRows()
	build := func(int) (*nn.Tape, error) { return nn.NewTape(p.shape, len(p.head.start())) }
	return func(parameters []float32, rows []int32, weigh func(logs, weights []float32)) ([]float32, error) {
		tape, err := p.tapes.take(height, build)
		if err != nil {
			return nil, err
		}
		defer p.tapes.put(height, tape)
		gradient, err := tape.Gradient(parameters, data, rows, scorer, weigh)
		return append(result[:0], gradient...), err
	}, nil
}

func (p *network) Gradient(batch *env.Trajectories, weights []float64) ([]float64, error) {
	if err := checkWeights(batch, weights); err != nil {
		return nil, err
	}
	gradient := make([]float64, p.size)
	var (
		weighted []int32 // a tail measure gives most steps no weight
		unit     float64 // weights may be out of the range of a float32
	)
	for i, weight := range weights {
		if weight != 0 {
			weighted, unit = append(weighted, int32(i)), max(unit, math.Abs(weight))
		}
	}
	if p.spec.Action.Count == 1 || len(weighted) == 0 {
		return gradient, nil
	}
	gradientOf, err := p.likelihood(batch, func(i int) bool { return weights[i] != 0 })
	if err != nil {
		return nil, err
	}
	for rows := range slices.Chunk(weighted, p.shape.BatchRows()) {
		part, err := gradientOf(p.rounded, rows, func(_, into []float32) {
			for k, i := range rows {
				into[k] = float32(weights[i] / unit)
			}
		})
		if err != nil {
			return nil, err
		}
		for i, g := range part {
			gradient[i] += unit * float64(g)
		}
	}
	if slices.ContainsFunc(gradient, func(g float64) bool { return !finite(g) }) {
		return nil, errors.New("policy: the gradient is not finite; the steps' weights are too large")
	}
	return gradient, nil
}
