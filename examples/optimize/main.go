// Command optimize is riskgym with a problem of its own: how much to order for a
// day of unknown demand.
//
//	go run ./examples/optimize optimize --problem newsvendor --optimizer spsa
package main

import (
	"context"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

const maxDemand = 20

func newsvendor(_ context.Context, v cli.Values) (cli.OptimizeProblem, error) {
	price, cost := v.Float("price"), v.Float("cost")
	profit := func(order []float64, random *rng.Stream) (float64, error) {
		demand := maxDemand * random.Float64()
		return price*min(order[0], demand) - cost*order[0], nil
	}
	return cli.OptimizeProblem{
		Domain:     simopt.Box{Low: []float64{0}, High: []float64{maxDemand}}.Domain(),
		Names:      []string{"order"},
		Simulator:  simopt.SimulatorFunc(profit),
		Concurrent: true, // profit keeps no state, so all cores may call it
	}, nil
}

func main() { cli.Main(catalog()) }

func catalog() cli.Catalog {
	c := cli.DefaultCatalog()
	c.OptimizeProblems = append(c.OptimizeProblems, cli.OptimizeEntry{
		Entry: cli.Entry{Name: "newsvendor", Summary: "the order for one day of uniform demand", Options: []cli.Option{
			cli.FloatOption("price", 10, "earned on each unit sold"),
			cli.FloatOption("cost", 3, "paid for each unit ordered"),
		}},
		Measure: "cvar:0.25", Evaluations: 200_000,
		New: newsvendor,
	})
	return c
}
