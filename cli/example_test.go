package cli_test

import (
	"context"
	"os"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/riskmeasures"
)

// shortfall is minus the expected amount by which a return misses a target.
type shortfall struct{ target float64 }

func (m shortfall) Value(d riskmeasures.Distribution) (sum float64) {
	for i, x := range d.Values() {
		sum += d.Masses()[i] * min(x-m.target, 0)
	}
	return sum
}

// A measure of one's own, added to the catalog, works in every command. A
// program would end with cli.Main(catalog).
func Example() {
	catalog := cli.DefaultCatalog()
	catalog.Measures = append(catalog.Measures, cli.MeasureEntry{
		Entry: cli.Entry{
			Name:    "shortfall",
			Summary: "minus the expected miss of a target",
			Options: []cli.Option{cli.FloatOption("target", 0, "the return to reach")},
		},
		New: func(v cli.Values) (riskmeasures.Measure, error) { return shortfall{v.Float("target")}, nil },
	})

	args := []string{"evaluate", "--env", "singlestate:-3/5", "--policy", "uniform", "--measure", "shortfall:1", "--method", "exact"}
	cli.Run(context.Background(), catalog, args, os.Stdin, os.Stdout, os.Stderr)
	// Output:
	// singlestate:rewards=-3/5: exact values, from the model
	//
	// policy   measure             value
	// uniform  shortfall:target=1  -2
	//
	// Values are rewards: higher is better. Alpha is the share of the lower tail, the worst outcomes.
}
