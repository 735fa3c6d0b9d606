package selection

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// A power of two changes the unit without rounding, so the runs must match.
func TestTheUnitChangesNoChoice(t *testing.T) {
	for _, model := range []Model{Normal{Utility: identity}, Empirical{riskmeasures.Mean{}}, Empirical{riskmeasures.CVaR{Alpha: 0.2}}} {
		for _, rule := range Rules() {
			in := func(unit float64) Result {
				p := problemOf(4, model, func(i int, r *rng.Stream) (float64, error) { return unit * (0.1*float64(i) + r.NormFloat64()), nil })
				return mustSelect(t, p, Config{Rule: rule, Budget: 1000, Seed: 1, Initial: 0.2})
			}
			want := in(1)
			for _, unit := range []float64{0x1p-900, 0x1p300} {
				got, what := in(unit), fmt.Sprintf("%T, %v in units of %g", model, rule, unit)
				if got.Best != want.Best || !slices.EqualFunc(got.Estimates, want.Estimates, func(a, b Estimate) bool { return a.Samples == b.Samples }) {
					t.Fatalf("%s: got %+v; want %+v", what, got, want)
				}
				agree(t, what+": the probability", got.Probability, want.Probability, 1e-9)
				agree(t, what+": a standard error", got.Estimates[0].StdErr/unit, want.Estimates[0].StdErr, 1e-9)
			}
		}
	}
}

func TestDeviationByHand(t *testing.T) {
	var s sample
	for _, x := range []float64{4, 4, 2, 5, 4, 9, 5, 7} {
		s.add(x)
	}
	agree(t, "the deviation", s.deviation(), math.Sqrt(32.0/7), 1e-15)
}
