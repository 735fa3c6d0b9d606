package simopt

import (
	"math"

	"github.com/riskgym/riskgym/rng"
)

// NormalTriangle returns Example 1 of Jie et al., "Stochastic Optimization in a
// Cumulative Prospect Theory Framework" (2018): a normal reward whose mean and
// standard deviation lie in the triangle (0.5, 2), (2.5, 2), (0.5, 6).
func NormalTriangle() (Simulator, Polygon) {
	draw := func(x []float64, random *rng.Stream) (float64, error) {
		return x[0] + x[1]*random.NormFloat64(), nil
	}
	return SimulatorFunc(draw), Polygon{[][2]float64{{0.5, 2}, {2.5, 2}, {0.5, 6}}}
}

// SkewNormalTriangle returns that paper's Example 2: a skew normal reward whose
// location and scale lie in the triangle (−1, 1), (1, 1), (−1, 5). The paper's
// shape is 0.5. A draw is location + scale·(δ|U| + √(1 − δ²)·V) for standard
// normal U and V, where δ = shape/√(1 + shape²).
func SkewNormalTriangle(shape float64) (Simulator, Polygon) {
	norm := math.Hypot(1, shape)
	folded, plain := shape/norm, 1/norm
	draw := func(x []float64, random *rng.Stream) (float64, error) {
		return x[0] + x[1]*(folded*math.Abs(random.NormFloat64())+plain*random.NormFloat64()), nil
	}
	return SimulatorFunc(draw), Polygon{[][2]float64{{-1, 1}, {1, 1}, {-1, 5}}}
}
