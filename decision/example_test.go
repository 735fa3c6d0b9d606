package decision_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskgym/riskgym/decision"
)

func Example() {
	plant := decision.Plant(2000, 3)
	result, err := decision.Decide(context.Background(), plant, decision.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plant.Actions[result.Best], len(result.Warnings))
	// Output: stop 0
}
