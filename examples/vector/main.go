// Vector trains a network on an environment that steps many episodes in one call.
package main

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/riskmeasures"
)

func main() {
	fmt.Println(riskgym.Train(context.Background(), newSale, riskmeasures.CVaR{Alpha: 0.2}, riskgym.TrainConfig{Episodes: 50_000}))
}
