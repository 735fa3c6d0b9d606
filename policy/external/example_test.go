package external_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy/external"
	"github.com/riskgym/riskgym/rng"
)

// The function act of rule.py chooses among three actions in four states.
func Example() {
	problem := env.Spec{Observation: env.Discrete(4), Action: env.Discrete(3), Discount: 1}
	p, err := external.Open(context.Background(), external.Function{Name: "rule:act"}, problem, external.Config{})
	if err != nil {
		log.Fatal(err)
	}
	action, err := p.Actor().Act(&env.TimeStep{Observation: env.Observation{Index: 2}}, rng.New(1))
	fmt.Println(action.Index, err, p.Caveats(), p.Close())
}
