// Decide is riskgym with a decision problem of its own: how to guard a town
// where two rivers meet.
//
//	go run ./examples/decide decide --problem flood
package main

import (
	"context"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/decision"
)

func main() { cli.Main(catalog()) }

func catalog() cli.Catalog {
	c := cli.DefaultCatalog()
	c.DecideProblems = append(c.DecideProblems, cli.DecideEntry{
		Entry: cli.Entry{
			Name:    "flood",
			Summary: "guard a town against the surges of two rivers",
			Options: []cli.Option{cli.FloatOption("damage", 1000, "cost of a flood")},
		},
		New: func(_ context.Context, v cli.Values) (cli.DecideProblem, error) {
			return cli.DecideProblem{Problem: flood(v.Float("damage"))}, nil
		},
	})
	return c
}

// flood has two standard normal surges with a correlation of a half. The town is
// flooded if their sum tops its defence.
func flood(damage float64) decision.Problem {
	costs, heights := []float64{0, 3, 8}, []float64{4, 5, 7}
	return decision.Problem{
		Actions: []string{"nothing", "sandbags", "wall"},
		Start:   []float64{0, 0},
		LogDensity: func(surge []float64) (float64, error) {
			x, y := surge[0], surge[1]
			return -(x*x - x*y + y*y) / 1.5, nil
		},
		Utilities: func(surge, utilities []float64) error {
			for a := range utilities {
				utilities[a] = -costs[a]
				if surge[0]+surge[1] > heights[a] {
					utilities[a] -= damage
				}
			}
			return nil
		},
	}
}
