package rollout_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

func Example() {
	ctx := context.Background()
	factory, err := singlestate.New(singlestate.Config{Rewards: []float64{5, -1}})
	if err != nil {
		log.Fatal(err)
	}
	runner, err := rollout.New(ctx, factory, rollout.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	defer runner.Close()

	second, err := policy.Constant(runner.Spec(), []float64{0, 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(runner.Returns(ctx, second, 3))
	// Output: [-1 -1 -1] <nil>
}
