package pgcpt

import (
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

type adam struct {
	rate   float64
	Steps  int
	First  []float64
	Second []float64
}

func (a *adam) Step(p policy.Trainable, batch *env.Trajectories, advantages []float64, fraction float64) ([]float64, error) {
	gradient, err := p.Gradient(batch, advantages)
	if err != nil {
		return nil, err
	}
	if a.First == nil {
		a.First, a.Second = make([]float64, len(gradient)), make([]float64, len(gradient))
	}
	a.Steps++
	rate := a.rate
	if rate == 0 {
		rate = 0.15
	}
	const b1, b2 = 0.8, 0.95
	c1, c2 := 1-math.Pow(b1, float64(a.Steps)), 1-math.Pow(b2, float64(a.Steps))
	parameters := p.Parameters()
	for i, g := range gradient {
		g /= float64(len(advantages))
		a.First[i] = b1*a.First[i] + (1-b1)*g
		a.Second[i] = b2*a.Second[i] + (1-b2)*g*g
		parameters[i] += rate * a.First[i] / c1 / (math.Sqrt(a.Second[i]/c2) + 1e-12)
	}
	return parameters, nil
}
