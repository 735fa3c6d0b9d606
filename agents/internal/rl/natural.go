package rl

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// NaturalGradient sets natural to the natural gradient of one softmax, whose actions
// were taken counts[a] = n[a] times, and once at least in all. That is the gradient
// times the inverse of the damped Fisher matrix
//
//	diag(n) - n n' / sum(n) + damping * I,
//
// by the formula of Sherman and Morrison. It is shifted to a mean of 0 over the
// counts, which leaves a softmax as it is. The gradient may be the same slice.
func NaturalGradient(natural, gradient, counts []float64, damping float64) {
	along, slack := 0.0, 0.0
	for a, n := range counts {
		along += n * gradient[a] / (n + damping)
		slack += n * damping / (n + damping)
	}
	for a, n := range counts {
		natural[a] = (gradient[a] + n*along/slack) / (n + damping)
	}
	floats.AddConst(-floats.Dot(counts, natural)/floats.Sum(counts), natural)
}

// ConjugateGradient returns about the x for which times(x) = b, where times multiplies
// by a positive definite matrix. It stops after so many rounds, or once the residual
// is a hundredth of b, which is less than the noise in a sampled gradient.
func ConjugateGradient(times func([]float64) ([]float64, error), b []float64, rounds int) ([]float64, error) {
	x, residual, direction := make([]float64, len(b)), slices.Clone(b), slices.Clone(b)
	size := floats.Dot(b, b)
	for round, enough := 0, 1e-4*size; round < rounds && size > enough; round++ {
		product, err := times(direction)
		if err != nil {
			return nil, err
		}
		length := size / floats.Dot(direction, product)
		floats.AddScaled(x, length, direction)
		floats.AddScaled(residual, -length, product)
		before := size
		size = floats.Dot(residual, residual)
		floats.AddScaledTo(direction, residual, size/before, direction)
	}
	return x, nil
}

// TrustRegion returns the largest multiple of a step, up to longest, whose
// Kullback-Leibler divergence is within trust. The curvature is step' F step for the
// Fisher matrix F, which is twice the step's divergence to second order.
func TrustRegion(curvature, trust, longest float64) float64 {
	if curvature <= 0 {
		return longest
	}
	return min(longest, math.Sqrt(2*trust/curvature))
}
