package bpsr_test

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// The target takes a ruinous action 3 times in 1,000, and its true CVaR is -3.94.
func Example() {
	ctx, measure := context.Background(), riskmeasures.CVaR{Alpha: 0.05}
	runner := must(rollout.New(ctx, must(singlestate.New(singlestate.DefaultConfig())), rollout.DefaultConfig()))
	defer func() { _ = runner.Close() }()
	target := must(policy.Constant(runner.Spec(), []float64{0.003, 0.097, 0.12, 0.78}))

	agent := must(bpsr.New(runner.Spec(), target, measure, bpsr.DefaultConfig()))
	must(agents.Train(ctx, agent, runner, agents.Config{Episodes: 2000}))
	returns := must(agent.Episodes().Sample(measure).Distribution())
	fmt.Printf("%.0f\n", measure.Value(returns))
	// Output: -4
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
