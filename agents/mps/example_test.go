package mps_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/mps"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// The second of three actions pays most, so the policy learns to take only it.
func Example() {
	ctx := context.Background()
	factory := must(singlestate.New(singlestate.Config{Rewards: []float64{0, 2, 1}}))
	runner := must(rollout.New(ctx, factory, rollout.DefaultConfig()))
	defer runner.Close()

	start := must(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
	agent := must(mps.New(start, riskmeasures.CVaR{Alpha: 0.1}, mps.DefaultConfig()))
	must(agents.Train(ctx, agent, runner, agents.Config{Episodes: 20_000}))
	fmt.Printf("mean %.1f\n", must(runner.Distribution(ctx, agent.Policy(), 1000)).Mean())
	// Output: mean 2.0
}
