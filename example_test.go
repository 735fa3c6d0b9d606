package riskgym_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func ExampleSolve() {
	grid, err := gridrisk.New(gridrisk.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	plan, err := riskgym.Solve(context.Background(), grid, riskmeasures.CVaR{Alpha: 0.05}, riskgym.SolveConfig{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s is %.4f at best: %v\n", plan.Measure, plan.Value, plan.Optimal)
	// Output: CVaR(0.05) is 5.9815 at best: true
}

func ExampleEvaluateLog() {
	ctx := context.Background()
	episodes, err := offpolicy.ReadLog(ctx, "examples/data/machine_log.csv", offpolicy.ReadConfig{})
	if err != nil {
		log.Fatal(err)
	}
	careful, err := policy.ReadOpenTable("examples/data/careful.csv", episodes.Spec())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(riskgym.EvaluateLog(ctx, episodes, careful, riskmeasures.CVaR{Alpha: 0.2}, riskgym.LogConfig{}))
	// Output: CVaR(0.2) = 10.95 [8.13, 13.29] <nil>
}
