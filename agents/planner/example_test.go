package planner_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/planner"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func Example() {
	ctx := context.Background()
	factory, err := singlestate.New(singlestate.Config{Rewards: []float64{-5, 3, 1}})
	if err != nil {
		log.Fatal(err)
	}
	runner, err := rollout.New(ctx, factory, rollout.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	agent, err := planner.New(runner.Spec(), riskmeasures.CVaR{Alpha: 0.1}, planner.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	if _, err := agents.Train(ctx, agent, runner, agents.Config{Episodes: 100}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(runner.Returns(ctx, agent.Policy(), 3))
	fmt.Println(runner.Close())
	// Output:
	// [3 3 3] <nil>
	// <nil>
}
