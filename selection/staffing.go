package selection

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/rng"
)

// Staffing returns the problem of section 6.2 of Sun et al.: 20 levels of staff,
// whose service times are N(μ, 1) with μ = 0.05 to 1. Utility 1 is exp(10μ - 10),
// for which alternative 19 is the best. Utility 2 is -exp(-4μ) - μ, for which
// alternative 6 is.
func Staffing(utility int) (Problem, error) {
	if utility != 1 && utility != 2 {
		return Problem{}, fmt.Errorf("selection: utility is %d; it must be 1 or 2", utility)
	}
	model := []Normal{risingUtility(), peakedUtility()}[utility-1]
	mean := func(i int) float64 { return float64(i+1) / 20 }
	p := Problem{Simulator: SimulatorFunc(func(i int, r *rng.Stream) (float64, error) { return mean(i) + r.NormFloat64(), nil })}
	for i := range 20 {
		p.Alternatives = append(p.Alternatives, Alternative{Name: fmt.Sprintf("mean=%.2f", mean(i)), Model: model})
	}
	return p, nil
}

func risingUtility() Normal {
	expected := func(t, tau float64) float64 { return math.Exp(10*t + 50*tau*tau - 10) }
	return Normal{
		Sigma:    1,
		Utility:  func(mean float64) float64 { return math.Exp(10*mean - 10) },
		Expected: expected,
		Improvement: func(t, tau, level float64) float64 {
			if level <= 0 {
				return expected(t, tau) - level
			}
			z := (t - 1 - math.Log(level)/10) / tau
			return expected(t, tau)*distuv.UnitNormal.CDF(z+10*tau) - level*distuv.UnitNormal.CDF(z)
		},
	}
}

func peakedUtility() Normal {
	utility := func(mean float64) float64 { return -math.Exp(-4*mean) - mean }
	peak := math.Log(4) / 4
	// The utility is concave, so Newton's steps stay on their side of the peak.
	root := func(x, level float64) float64 {
		for range 100 {
			e := math.Exp(-4 * x)
			step := (-e - x - level) / (4*e - 1)
			if x -= step; math.Abs(step) < 1e-9 {
				break
			}
		}
		return x
	}
	mass := func(low, high float64) float64 { return distuv.UnitNormal.CDF(high) - distuv.UnitNormal.CDF(low) }
	return Normal{
		Sigma:    1,
		Utility:  utility,
		Expected: func(t, tau float64) float64 { return -t - math.Exp(-4*t+8*tau*tau) },
		Improvement: func(t, tau, level float64) float64 {
			depth := utility(peak) - level
			if depth <= 0 {
				return 0
			}
			width := math.Log1p(4*depth+math.Sqrt(8*depth)) / 4
			low, high := (root(peak-width, level)-t)/tau, (root(peak+width, level)-t)/tau
			return -(t+level)*mass(low, high) + tau*(distuv.UnitNormal.Prob(high)-distuv.UnitNormal.Prob(low)) -
				math.Exp(-4*t+8*tau*tau)*mass(low+4*tau, high+4*tau)
		},
	}
}
