// Library trains for CVaR on an environment of its own, without the command line.
package main

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/riskmeasures"
)

func main() {
	fmt.Println(riskgym.Train(context.Background(), newBet, riskmeasures.CVaR{Alpha: 0.2}, riskgym.TrainConfig{}))
}
