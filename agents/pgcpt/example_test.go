package pgcpt_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/exact"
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

func Example() {
	ctx, measure := context.Background(), riskmeasures.CVaR{Alpha: 0.05}
	runner := must(rollout.New(ctx, must(gridrisk.New(gridrisk.DefaultConfig())), rollout.DefaultConfig()))
	defer runner.Close()

	agent := must(pgcpt.New(must(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), measure, pgcpt.DefaultConfig()))
	must(agents.Train(ctx, agent, runner, agents.Config{Episodes: 50_000}))

	model, _ := runner.Model()
	values := must(exact.Values(ctx, model, agent.Policy(), exact.DefaultConfig(), measure))
	fmt.Println("the worst 5% of episodes still gain:", values[0] > 0)
	// Output: the worst 5% of episodes still gain: true
}
