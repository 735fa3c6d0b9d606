package policy_test

import (
	"fmt"
	"log"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// A mask leaves the allowed actions their relative probabilities.
func Example() {
	problem := env.Spec{Observation: env.Discrete(1), Action: env.Discrete(3), Horizon: 1, Discount: 1}
	p, err := policy.Constant(problem, []float64{0.5, 0.125, 0.375})
	if err != nil {
		log.Fatal(err)
	}
	probabilities := make([]float64, 3)
	err = p.Actor().(policy.Chooser).Probabilities(&env.TimeStep{Allowed: []bool{false, true, true}}, probabilities)
	fmt.Println(probabilities, err)
	// Output: [0 0.25 0.75] <nil>
}
