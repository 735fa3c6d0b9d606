package nn

import (
	"math"
	"slices"
)

// Adam is the optimiser of Kingma and Ba (2015), with their betas of 0.9 and 0.999
// and epsilon of 1e-8. The zero value is ready to use.
type Adam struct {
	Steps         int
	First, Second []float32 // the gradient's moments
}

// Clone returns a copy that shares no memory.
func (a Adam) Clone() Adam { return Adam{a.Steps, slices.Clone(a.First), slices.Clone(a.Second)} }

// Ascend moves the parameters one step up the gradient.
func (a *Adam) Ascend(parameters, gradient []float32, rate float64) {
	if len(a.First) == 0 {
		a.First, a.Second = make([]float32, len(parameters)), make([]float32, len(parameters))
	}
	a.Steps++
	// Both corrections for the moments' start at 0 fold into the rate and epsilon.
	first, second := 1-math.Pow(0.9, float64(a.Steps)), math.Sqrt(1-math.Pow(0.999, float64(a.Steps)))
	best.adam(parameters, gradient, a.First, a.Second, float32(rate*second/first), float32(1e-8*second))
}
