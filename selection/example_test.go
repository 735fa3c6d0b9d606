package selection_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/selection"
)

// Which machine fills bottles closest to 500 ml on average?
func Example() {
	model := selection.Normal{Utility: func(mean float64) float64 { return -(mean - 500) * (mean - 500) }}
	fills := []float64{497, 500.5, 502}
	problem := selection.Problem{
		Alternatives: []selection.Alternative{{Name: "old", Model: model}, {Name: "new", Model: model}, {Name: "hired", Model: model}},
		Simulator: selection.SimulatorFunc(func(i int, r *rng.Stream) (float64, error) {
			return fills[i] + 5*r.NormFloat64(), nil
		}),
	}
	result, err := selection.Select(context.Background(), problem, selection.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(problem.Alternatives[result.Best].Name, result.Probability > 0.99)
	// Output: new true
}
