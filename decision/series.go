package decision

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// maxBlocks bounds the work on a long series, which is averaged in blocks first.
const maxBlocks = 2048

// normalise divides a series by a power of two, which it returns, so that the
// squares of its values stay in range.
func normalise(series []float64) (unit float64) {
	_, exponent := math.Frexp(floats.Norm(series, math.Inf(1)))
	unit = math.Ldexp(1, exponent-1)
	for i := range series {
		series[i] /= unit
	}
	return unit
}

// varianceOfMean allows for autocorrelation by Geyer's initial monotone sequence
// (1992). It is never below that of independent draws.
func varianceOfMean(series []float64) float64 {
	mean, variance := stat.MeanVariance(series, nil)
	n := len(series)
	blocks := make([]float64, min(n, maxBlocks))
	m := len(blocks)
	for i := range blocks {
		block := series[int64(i)*int64(n)/int64(m) : int64(i+1)*int64(n)/int64(m)]
		blocks[i] = (floats.Sum(block) - mean*float64(len(block))) * float64(m) / float64(n)
	}
	covariance := func(lag int) float64 { return floats.Dot(blocks[lag:], blocks[:m-lag]) / float64(m) }
	sum, last := -covariance(0), math.Inf(1)
	for lag := 0; lag+1 < m; lag += 2 {
		if last = min(last, covariance(lag)+covariance(lag+1)); last <= 0 {
			break
		}
		sum += 2 * last
	}
	return max(sum/float64(m), variance/float64(n))
}

// splitRHat is Gelman and Rubin's ratio over four consecutive parts of a series.
func splitRHat(series []float64) float64 {
	var means [4]float64
	size, within := len(series)/len(means), 0.0
	for i := range means {
		mean, variance := stat.MeanVariance(series[i*size:(i+1)*size], nil)
		means[i], within = mean, within+variance/float64(len(means))
	}
	return math.Sqrt(float64(size-1)/float64(size) + stat.Variance(means[:], nil)/within)
}

// support says how many separate stays of the chain carry the sum of squares of
// a series: (Σs²)²/Σs⁴, where s is the sum over a run of equal values.
func support(series []float64) float64 {
	largest := floats.Norm(series, math.Inf(1))
	if largest == 0 {
		return 0
	}
	var run, squares, fourths float64
	for i, x := range series {
		run += x / largest
		if i+1 == len(series) || series[i+1] != x {
			squares, fourths, run = squares+run*run, fourths+run*run*run*run, 0
		}
	}
	return squares * squares / fourths
}
