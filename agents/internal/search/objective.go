package search

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// objective is the measure of a policy's returns as a function of its
// parameters. It lasts for one iteration.
type objective struct {
	policy  policy.Trainable
	measure riskmeasures.Measure
	runner  *rollout.Runner
	mix     func(mean, value float64) float64 // what the optimizer is told

	blocks        map[request]int64 // the first episode that served each request
	means, values []float64         // the mean and the measure of each estimate
	sizes         []float64         // and its episodes
}

// request names a block of episodes. The size is part of the name, or a longer
// repeat would run into the block of another key.
type request struct {
	key      uint64
	episodes int
}

// Estimate runs n fresh episodes for a new key, and replays their random
// numbers for a known one. It leaves the runner at its first unused episode.
func (o *objective) Estimate(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
	p, err := o.policy.WithParameters(x)
	if err != nil {
		return 0, err
	}
	fresh := o.runner.Position()
	if first, known := o.blocks[request{key, n}]; known {
		o.runner.SetPosition(first)
		defer o.runner.SetPosition(fresh)
	} else {
		o.blocks[request{key, n}] = fresh
	}
	returns, err := o.runner.Distribution(ctx, p, n)
	if err != nil {
		return 0, err
	}
	mean, value := returns.Mean(), o.measure.Value(returns)
	o.means, o.values, o.sizes = append(o.means, mean), append(o.values, value), append(o.sizes, float64(n))
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return value, nil // for the meter to report
	}
	return o.mix(mean, value), nil
}

// iteration sums up the estimates.
func (o *objective) iteration() agents.Iteration {
	return agents.Iteration{Objective: stat.Mean(o.values, o.sizes), Mean: stat.Mean(o.means, o.sizes)}
}
