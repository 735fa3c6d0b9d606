package simopt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/rng"
)

// leastVariance keeps a model that has settled from becoming singular.
const leastVariance = 1e-24

// model is a normal distribution from which [MPS] draws candidates.
type model struct {
	Mean []float64

	// Covariance is given row by row, or is just the diagonal. Its coordinates
	// are shares of the domain's scale.
	Covariance []float64
}

func (m model) clone() model { return model{slices.Clone(m.Mean), slices.Clone(m.Covariance)} }

// offset returns x − Mean in shares of the scale.
func (m model) offset(x, scale []float64) []float64 {
	offset := floats.SubTo(make([]float64, len(x)), x, m.Mean)
	floats.Div(offset, scale)
	return offset
}

// scatter returns the weighted second moments of the points around m's mean.
func (m model) scatter(points [][]float64, weights, scale []float64) []float64 {
	scatter := make(symmetric, len(m.Covariance))
	for i, x := range points {
		if weights[i] > 0 {
			offset := m.offset(x, scale)
			scatter.addOuter(weights[i], offset, offset)
		}
	}
	return scatter
}

// centroid returns the mean of the points, under weights that sum to 1.
func centroid(points [][]float64, weights []float64) []float64 {
	mean := make([]float64, len(points[0]))
	for i, x := range points {
		floats.AddScaled(mean, weights[i], x)
	}
	return mean
}

// normal is a model made ready for sampling.
type normal struct {
	model
	scale         []float64
	root, inverse spectrum // the covariance to the powers 1/2 and −1/2
	logVolume     float64
}

func (m model) normal(scale []float64) (normal, error) {
	root, err := symmetric(m.Covariance).spectrum(len(m.Mean))
	n := normal{model: m, scale: scale, root: root, inverse: spectrum{slices.Clone(root.values), root.vectors}}
	for i, variance := range root.values {
		deviation := math.Sqrt(max(variance, leastVariance))
		n.root.values[i], n.inverse.values[i] = deviation, 1/deviation
		n.logVolume += math.Log(deviation)
	}
	return n, err
}

// deviation draws a point's difference from the mean.
func (n normal) deviation(random *rng.Stream) []float64 {
	z := make([]float64, len(n.Mean))
	for i := range z {
		z[i] = random.NormFloat64()
	}
	return product(n.root.times(z), n.scale)
}

// logDensity leaves out a constant that depends only on the domain.
func (n normal) logDensity(x []float64) float64 {
	z := n.inverse.times(n.offset(x, n.scale))
	return -floats.Dot(z, z)/2 - n.logVolume
}
