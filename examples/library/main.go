// Library trains on an environment of its own from Go, without the command line.
//
//	go run ./examples/library
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// bet is one decision: to stake 0 or 1. A stake wins 2 nine times in ten, and else loses 10.
type bet struct{ random *rng.Stream }

func (*bet) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: 1, Discount: 1}
}

func (b *bet) Reset(r *rng.Stream, _ *env.TimeStep) error {
	b.random = r // all randomness must come from r
	return nil
}

func (b *bet) Step(a env.Action, step *env.TimeStep) error {
	payoff := 2.0
	if b.random.Float64() < 0.1 {
		payoff = -10
	}
	step.Reward, step.Terminated = float64(a.Index)*payoff, true
	return nil
}

func main() {
	for _, goal := range []struct {
		name    string
		measure riskmeasures.Measure
	}{{"mean", riskmeasures.Mean{}}, {"cvar", riskmeasures.CVaR{Alpha: 0.2}}} {
		stake, score, err := train(context.Background(), goal.measure)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: stakes %d, which is worth %.1f ± %.2f\n", goal.name, stake, score.Value, score.StdErr)
	}
}

// train returns an action of the learned policy, and the policy's measure on fresh episodes.
func train(ctx context.Context, measure riskmeasures.Measure) (stake int, score riskmeasures.Estimate, err error) {
	factory := func(context.Context) (env.Env, error) { return &bet{}, nil }
	runner, err := rollout.New(ctx, factory, rollout.DefaultConfig())
	if err != nil {
		return 0, score, err
	}
	defer runner.Close()

	first, err := policy.NewTabular(runner.Spec(), policy.TabularConfig{})
	if err != nil {
		return 0, score, err
	}
	agent, err := pgcpt.New(first, measure, pgcpt.DefaultConfig())
	if err != nil {
		return 0, score, err
	}
	if _, err := agents.Train(ctx, agent, runner, agents.Config{Episodes: 50_000}); err != nil {
		return 0, score, err
	}

	returns, err := runner.Distribution(ctx, agent.Policy(), 100_000)
	if err != nil {
		return 0, score, err
	}
	if score, err = riskmeasures.Evaluate(measure, returns, 0.95); err != nil {
		return 0, score, err
	}
	action, err := agent.Policy().Actor().Act(&env.TimeStep{}, rng.New(1))
	return action.Index, score, err
}
