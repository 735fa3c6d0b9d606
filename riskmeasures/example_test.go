package riskmeasures_test

import (
	"fmt"
	"log"

	"github.com/riskgym/riskgym/riskmeasures"
)

func Example() {
	returns, err := riskmeasures.FromWeights([]float64{-100, 0, 10}, []float64{20, 180, 800}, riskmeasures.Counts)
	if err != nil {
		log.Fatal(err)
	}
	estimate, err := riskmeasures.Evaluate(riskmeasures.CVaR{Alpha: 0.05}, returns, 0.95)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the worst 5%% average %.0f, with standard error %.1f\n", estimate.Value, estimate.StdErr)
	// Output: the worst 5% average -40, with standard error 8.9
}
