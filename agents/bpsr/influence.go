package bpsr

import (
	"math"

	"github.com/riskgym/riskgym/riskmeasures"
)

// influenceSize returns |φ| as it enters the variance of the estimate of m.
//
// A lower tail ends at a quantile that is itself estimated, and a search that
// put it too low would starve outcomes that count. So the influence is taken
// with the masses scaled down, which moves the quantile to an upper bound.
func influenceSize(e Episodes, m riskmeasures.Measure) (func(float64) float64, error) {
	s := e.Sample(m)
	d, err := s.Distribution()
	if err != nil {
		return nil, err
	}
	if s.Weighting != riskmeasures.Unnormalized {
		phi := riskmeasures.Influence(m, d)
		return func(x float64) float64 { return math.Abs(phi(x)) }, nil
	}
	const errorsOfMargin = 3
	alpha, _ := riskmeasures.LowerTail(m)
	scale := alpha / (alpha + errorsOfMargin*tailError(e, d.Quantile(alpha), alpha))
	scaled := make([]float64, len(e.Weights))
	for i, w := range e.Weights {
		scaled[i] = scale * w
	}
	if d, err = riskmeasures.FromWeights(e.Returns, scaled, riskmeasures.Unnormalized); err != nil {
		return nil, err
	}
	phi := riskmeasures.Influence(m, d)
	outside := phi(d.Values()[d.Len()-1])
	return func(x float64) float64 { return math.Abs(phi(x) - outside) }, nil
}

// tailError bounds the standard error of the mass of the worst alpha, which ends
// at the quantile. An atom there counts for the part that lies in the tail.
func tailError(e Episodes, quantile, alpha float64) float64 {
	var below, belowSquares, at, atSquares float64
	for i, x := range e.Returns {
		switch mass := e.Weights[i] / float64(len(e.Returns)); {
		case x < quantile:
			below, belowSquares = below+mass, belowSquares+mass*mass
		case x == quantile:
			at, atSquares = at+mass, atSquares+mass*mass
		}
	}
	if at > 0 {
		part := min(max((alpha-below)/at, 0), 1)
		belowSquares += part * part * atSquares
	}
	return math.Sqrt(belowSquares)
}

// sizes returns ρ·|φ| for each episode, scaled so that the largest is 1 or 0.
func sizes(returns, weights []float64, size func(float64) float64) []float64 {
	out, largest := make([]float64, len(returns)), 0.0
	for i, x := range returns {
		if product := weights[i] * size(x); product > 0 {
			out[i] = min(product, math.MaxFloat64)
			largest = max(largest, out[i])
		}
	}
	for i := 0; largest > 0 && i < len(out); i++ {
		out[i] /= largest
	}
	return out
}
