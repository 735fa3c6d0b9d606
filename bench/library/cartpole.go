package main

import (
	"context"
	"errors"
	"log"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/ppo"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// balance trains with the defaults until the policy averages goal over 100
// fresh episodes, on the peer's budget. That test follows each update, with the clock stopped.
func balance(goal float64, seed uint64) (score float64, took time.Duration) {
	ctx := context.Background()
	factory := must(cartpole.New(cartpole.DefaultConfig()))
	runner := must(rollout.New(ctx, factory, rollout.Config{Seed: seed}))
	defer runner.Close()
	judge := must(rollout.New(ctx, factory, rollout.Config{Seed: seed}))
	defer judge.Close()
	judge.SetPosition(rollout.Holdout)

	network := ppo.Network(riskmeasures.Mean{})
	network.Seed = seed
	agent := must(ppo.New(must(policy.NewMLP(runner.Spec(), network)), riskmeasures.Mean{}, ppo.DefaultConfig()))

	reached := errors.New("reached the goal")
	resumed := time.Now()
	test := func(agents.Progress) error {
		took += time.Since(resumed)
		if score = stat.Mean(must(judge.Returns(ctx, agent.Policy(), 100)), nil); score >= goal {
			return reached
		}
		resumed = time.Now()
		return nil
	}
	_, err := agents.Train(ctx, agent, runner, agents.Config{Steps: 100_000, Observers: []agents.Observer{test}})
	if err != nil && !errors.Is(err, reached) {
		log.Fatal(err)
	}
	return score, took
}
