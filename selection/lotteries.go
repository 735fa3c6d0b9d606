package selection

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/riskgym/riskgym/rng"
)

// Lotteries returns the problem of section 6.1 of Sun et al.: 19 fair lotteries
// that win with p = 0.05 to 0.95. A ticket costs 1, and the prize, 1/p, is known.
// The utility is
//
//	(prize - 1)·p^1.1 - (1 - p)^100,
//
// and alternative 1 is the best.
func Lotteries() Problem {
	const gainWeight, lossWeight = 1.1, 100
	chance := func(i int) float64 { return float64(i+1) / 20 }
	p := Problem{Simulator: SimulatorFunc(func(i int, r *rng.Stream) (float64, error) {
		if r.Float64() < chance(i) {
			return 1, nil
		}
		return 0, nil
	})}
	for i := range 19 {
		gain := 1/chance(i) - 1
		p.Alternatives = append(p.Alternatives, Alternative{Name: fmt.Sprintf("p=%.2f", chance(i)), Model: Bernoulli{
			Utility: func(p float64) float64 { return gain*math.Pow(p, gainWeight) - math.Pow(1-p, lossWeight) },
			Expected: func(alpha, beta float64) float64 {
				base := mathext.Lbeta(alpha, beta)
				return gain*math.Exp(mathext.Lbeta(alpha+gainWeight, beta)-base) - math.Exp(mathext.Lbeta(alpha, beta+lossWeight)-base)
			},
		}})
	}
	return p
}
