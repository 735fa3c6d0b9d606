// Measure is the riskgym command with one more risk measure, the expectile. A
// measure needs only a Value method to be trained for and to get error bars.
//
//	go run ./examples/measure risk examples/data/returns.csv --column fund --measure expectile:0.1
//	go run ./examples/measure train --env tabular:examples/data/machine.csv,horizon=12 --measure expectile:0.01 --episodes 20000
package main

import (
	"fmt"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/riskmeasures"
)

// expectile is the e at which gains and shortfalls balance,
//
//	tau * E[(X - e)+] = (1 - tau) * E[(e - X)+].
//
// It is the mean at tau = 0.5, and falls to the worst outcome as tau goes to 0.
type expectile struct{ tau float64 }

// Value uses that e is the mean with the weight 1 - tau below e and tau above.
// The values rise, so it moves them below one by one until the next is above e.
func (m expectile) Value(d riskmeasures.Distribution) float64 {
	values, masses := d.Values(), d.Masses()
	var sum, weight float64
	for i, x := range values {
		sum, weight = sum+m.tau*masses[i]*x, weight+m.tau*masses[i]
	}
	for i, x := range values {
		if x >= sum/weight {
			break
		}
		extra := (1 - 2*m.tau) * masses[i]
		sum, weight = sum+extra*x, weight+extra
	}
	return sum / weight
}

func main() { cli.Main(catalog()) }

func catalog() cli.Catalog {
	c := cli.DefaultCatalog()
	c.Measures = append(c.Measures, cli.MeasureEntry{
		Entry: cli.Entry{
			Name:    "expectile",
			Summary: "a mean that counts shortfalls more than gains",
			Options: []cli.Option{cli.FloatOption("tau", 0.1, "weight of gains; 0.5 gives the mean")},
		},
		New: func(v cli.Values) (riskmeasures.Measure, error) {
			tau := v.Float("tau")
			if !(tau > 0 && tau < 1) {
				return nil, fmt.Errorf("tau is %v; it must be in (0, 1)", tau)
			}
			return expectile{tau}, nil
		},
	})
	return c
}
