package rl

import "math"

// Moments are one parameter's running means of its gradient and of the square of
// that, after so many steps.
type Moments struct{ Steps, First, Second float64 }

// Adam returns the moments after one more gradient, and the step for a learning rate
// of 1. It follows Kingma and Ba, "Adam: A Method for Stochastic Optimization" (2015),
// with each memory for 1/(1-beta). In place of their correction for bias, a moment is
// a plain mean until the steps reach its memory.
func Adam(m Moments, gradient, firstMemory, secondMemory float64) (Moments, float64) {
	const epsilon = 1e-12 // only keeps 0/0 away
	m.Steps++
	m.First += (gradient - m.First) / min(m.Steps, firstMemory)
	m.Second += (gradient*gradient - m.Second) / min(m.Steps, secondMemory)
	return m, m.First / (math.Sqrt(m.Second) + epsilon)
}
