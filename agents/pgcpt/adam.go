package pgcpt

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// adam is the method of Kingma and Ba, "Adam: A Method for Stochastic
// Optimization" (2015). Each parameter's clock runs only when it has a gradient:
// on a common clock, the first visit to a rare state would make a huge step.
type adam struct {
	rate float64

	Steps  []float64 `json:"steps"`
	First  []float64 `json:"first"`
	Second []float64 `json:"second"`
}

// secondMemory is long, so that a rare, large gradient keeps its weight.
const secondMemory = 1000

// ReadsOnlyGradient implements [score.FirstOrder].
func (*adam) ReadsOnlyGradient() {}

func (a *adam) Step(p policy.Trainable, batch *env.Trajectories, advantages []float64, _ float64) ([]float64, error) {
	gradient, err := p.Gradient(batch, advantages)
	if err != nil {
		return nil, err
	}
	n := len(gradient)
	if a.Steps == nil {
		a.Steps, a.First, a.Second = make([]float64, n), make([]float64, n), make([]float64, n)
	}
	if len(a.Steps) != n || len(a.First) != n || len(a.Second) != n {
		return nil, fmt.Errorf("%w: the saved optimiser is for another policy", agents.ErrCheckpoint)
	}
	// A table's logits act one at a time, and a network's parameters all at once.
	rate, firstMemory := 0.3, 2.0
	if _, ok := p.(policy.Table); !ok {
		rate = max(0.3/math.Sqrt(float64(n)), 0.003)
	}
	if a.rate > 0 {
		rate = a.rate
	}
	parameters := p.Parameters()
	for i, g := range gradient {
		if g == 0 {
			continue
		}
		g /= float64(len(advantages))
		a.Steps[i]++
		a.First[i] += (g - a.First[i]) / min(a.Steps[i], firstMemory)
		a.Second[i] += (g*g - a.Second[i]) / min(a.Steps[i], secondMemory)
		parameters[i] += rate * a.First[i] / (math.Sqrt(a.Second[i]) + 1e-12)
	}
	return parameters, nil
}
