package search

import (
	"context"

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

	blocks   map[request]int64 // the first episode that served each request
	episodes int               // run so far, repeats included
	mean     float64           // of their returns
}

// request names a block of episodes. The size is part of the name, or a longer
// repeat would run into the block of another key.
type request struct {
	key      uint64
	episodes int
}

func newObjective(p policy.Trainable, m riskmeasures.Measure, runner *rollout.Runner) *objective {
	return &objective{policy: p, measure: m, runner: runner, blocks: map[request]int64{}}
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
	o.episodes += n
	o.mean += (riskmeasures.Mean{}.Value(returns) - o.mean) * float64(n) / float64(o.episodes)
	return o.measure.Value(returns), nil
}
