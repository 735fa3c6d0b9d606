package simopt_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

// A shop buys at 3 and sells at 10, and demand is uniform between 0 and 20. The
// best order is the demand's 0.7 quantile, 14.
func Example() {
	profit := func(_ context.Context, order []float64, n int, key uint64) (float64, error) {
		random, sum := rng.New(key), 0.0
		for range n {
			demand := 20 * random.Float64()
			sum += 10*min(order[0], demand) - 3*order[0]
		}
		return sum / float64(n), nil
	}
	optimizer, err := simopt.NewSPSA(simopt.Domain{
		Start:      []float64{5},
		Scale:      []float64{20},
		Projection: simopt.Box{Low: []float64{0}, High: []float64{20}},
	}, simopt.DefaultSPSAConfig())
	if err != nil {
		log.Fatal(err)
	}
	result, err := simopt.Maximize(context.Background(), optimizer, simopt.ObjectiveFunc(profit), simopt.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("order %.1f\n", result.Point[0])
	// Output: order 14.0
}
