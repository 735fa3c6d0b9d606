package ppo_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/ppo"
	"github.com/riskgym/riskgym/envs/betting"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func get[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	ctx, measure := context.Background(), riskmeasures.CVaR{Alpha: 0.2}
	runner := get(rollout.New(ctx, get(betting.New(betting.DefaultConfig())), rollout.DefaultConfig()))
	defer runner.Close()

	first := get(policy.NewMLP(runner.Spec(), ppo.Network(measure)))
	agent := get(ppo.New(first, measure, ppo.DefaultConfig()))
	get(agents.Train(ctx, agent, runner, agents.Config{Steps: 100_000}))

	returns := get(runner.Distribution(ctx, agent.Policy(), 10_000))
	fmt.Println("the worst fifth of the episodes still gain:", measure.Value(returns) > 0)
	// Output: the worst fifth of the episodes still gain: true
}
