// Select is the riskgym command with one more problem: which of three routes to
// take. The motorway is the quickest on average, and the ring road on a bad day.
//
//	go run ./examples/select select --problem routes --measure cvar:0.1
package main

import (
	"context"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/selection"
)

// A trip takes a normal number of minutes, and 40 more in a jam.
var routes = []struct {
	name                 string
	minutes, spread, jam float64
}{
	{"motorway", 25, 2, 0.08},
	{"ring road", 31, 2, 0},
	{"town", 30, 6, 0},
}

// trip returns minus the time, since higher is better.
func trip(route int, r *rng.Stream) (float64, error) {
	minutes := routes[route].minutes + routes[route].spread*r.NormFloat64()
	if r.Float64() < routes[route].jam {
		minutes += 40
	}
	return -minutes, nil
}

func main() { cli.Main(catalog()) }

func catalog() cli.Catalog {
	c := cli.DefaultCatalog()
	c.SelectProblems = append(c.SelectProblems, cli.SelectEntry{
		Entry: cli.Entry{Name: "routes", Summary: "three ways to work"},
		New: func(context.Context, cli.Values) (selection.Problem, error) {
			p := selection.Problem{Simulator: selection.SimulatorFunc(trip)}
			for _, route := range routes { // with no Model, --measure scores each
				p.Alternatives = append(p.Alternatives, selection.Alternative{Name: route.name})
			}
			return p, nil
		},
	})
	return c
}
