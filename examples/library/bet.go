package main

import (
	"context"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// bet is one decision: to take about 0.5, or a stake that wins 2 nine times in ten and else loses 10.
type bet struct{ random *rng.Stream }

// newBet is an env.Factory: each worker calls it for a copy of its own.
func newBet(context.Context) (env.Env, error) { return &bet{}, nil }

func (*bet) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: 1, Discount: 1}
}

func (b *bet) Reset(r *rng.Stream, _ *env.TimeStep) error {
	b.random = r // all randomness must come from r
	return nil
}

func (b *bet) Step(a env.Action, step *env.TimeStep) error {
	switch step.Terminated = true; {
	case a.Index == 0:
		step.Reward = 0.5 + 0.1*b.random.NormFloat64()
	case b.random.Float64() < 0.1:
		step.Reward = -10
	default:
		step.Reward = 2
	}
	return nil
}
