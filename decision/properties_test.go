package decision_test

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/decision"
)

// A power of two changes a unit without rounding, so the chains must match.
func TestUnitsChangeNoDecision(t *testing.T) {
	plant := decision.Plant(20, 1.5)
	for _, sampler := range []decision.Sampler{decision.Calibrated, decision.Plain} {
		want := decide(t, plant, sampler, 2000, 1)
		for _, c := range []struct{ point, utility float64 }{{1, 0x1p-900}, {1, 0x1p300}, {0x1p-900, 1}, {0x1p900, 1}} {
			p := rescaled(plant, c.point)
			utilities := p.Utilities
			p.Scale, p.Utilities = []float64{c.point}, func(x, u []float64) error {
				err := utilities(x, u)
				u[0], u[1] = c.utility*u[0], c.utility*u[1]
				return err
			}
			got := decide(t, p, sampler, 2000, 1)
			for what, ratio := range map[string]float64{
				"lead": got.Lead.Value / c.utility / want.Lead.Value, "standard error": got.Lead.StdErr / c.utility / want.Lead.StdErr,
				"ESS": got.ESS / want.ESS, "R-hat": got.RHat / want.RHat, "step": got.Steps[0] / c.point / want.Steps[0],
			} {
				if !(math.Abs(ratio-1) < 1e-9) || got.Best != want.Best {
					t.Errorf("sampler %d, units %+v: the %s changes by a factor of %v, and the best is %d", sampler, c, what, ratio, got.Best)
				}
			}
		}
	}
}
