package offpolicy_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func Example() {
	ctx := context.Background()
	rows := strings.NewReader("action,reward,propensity\n0,10,0.5\n1,0,0.5\n")
	episodes, err := offpolicy.ReadLogFrom(ctx, rows, "the log", offpolicy.ReadConfig{})
	if err != nil {
		log.Fatal(err)
	}
	target, err := policy.Constant(episodes.Spec(), []float64{0.1, 0.9})
	if err != nil {
		log.Fatal(err)
	}
	weights, err := offpolicy.Weigh(ctx, episodes, target, offpolicy.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	returns, err := weights.Sample().Distribution()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("weights %.1f, mean %.1f\n", weights.Sample().Weights, riskmeasures.Mean{}.Value(returns))
	fmt.Println("cannot tell:", weights.Diagnose(riskmeasures.Mean{}).CannotTell)
	// Output:
	// weights [0.2 1.8], mean 1.0
	// cannot tell: true
}
