package actorcritic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/riskmeasures"
)

// flatAbove returns the least share of the returns, up to half, above which a rising influence is flat.
func flatAbove(influence func(float64) float64, returns riskmeasures.Distribution) (alpha float64, ok bool) {
	top := influence(returns.Quantile(1))
	rise := top - influence(returns.Quantile(0))
	for alpha = 0.01; alpha <= 0.5 && rise > 0; alpha += 0.01 {
		if x := returns.Quantile(alpha); x < returns.Quantile(1) && math.Abs(top-influence(x)) < 1e-6*rise {
			return alpha, true
		}
	}
	return 0, false
}

// diminishing returns the utility that stands for the mean beside the measure. It is the
// return itself up to a usual one, and logarithmic far above, or rare windfalls would
// outweigh any measure of the bad outcomes.
func diminishing(returns riskmeasures.Distribution, shift float64) func(float64) float64 {
	usual := returns.Quantile(highLevel)
	reach := usual - returns.Quantile(0)
	return func(y float64) float64 {
		if above := y - shift - usual; above > 0 && reach > 0 {
			return y - above + reach*math.Log1p(above/reach)
		}
		return y
	}
}

// slope returns how far the measure moves when all the returns move by 1, or 1 if they
// cannot tell. It is 1 unless the measure has a reference point, or units of its own.
func slope(m riskmeasures.Measure, returns []float64) float64 {
	returns = returns[:min(len(returns), 256)]
	reach := (floats.Max(returns) - floats.Min(returns)) / 2
	valueAt := func(move float64) float64 {
		moved := slices.Clone(returns)
		floats.AddConst(move, moved)
		value, _ := riskmeasures.ValueOf(m, moved) // a failure gives no slope
		return value
	}
	if s := (valueAt(reach) - valueAt(-reach)) / (2 * reach); s > 0 && !math.IsInf(s, 0) {
		return s
	}
	return 1
}
