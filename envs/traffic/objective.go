package traffic

import (
	"context"
	"slices"

	"github.com/riskgym/riskgym/riskmeasures"
)

// Objective is [Delays.Value] as a function of a [Boltzmann] signal's weights.
// It suits package simopt, for which one sample is one episode.
type Objective struct {
	Junction *Junction
	Measure  riskmeasures.Measure
}

// Bounds returns the least and the greatest weights. The paper starts its search
// at the greatest.
func Bounds() (low, high []float64) {
	return slices.Repeat([]float64{minWeight}, parameters), slices.Repeat([]float64{maxWeight}, parameters)
}

// Estimate returns the value of theta on so many episodes.
func (o Objective) Estimate(ctx context.Context, theta []float64, episodes int, key uint64) (float64, error) {
	delays, err := o.run(ctx, theta, episodes, key)
	if err != nil {
		return 0, err
	}
	return delays.Value(o.Measure)
}

// Assess is Estimate with an error bar.
func (o Objective) Assess(ctx context.Context, theta []float64, episodes int, key uint64, confidence float64) (riskmeasures.Estimate, error) {
	delays, err := o.run(ctx, theta, episodes, key)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	return delays.Evaluate(o.Measure, confidence)
}

func (o Objective) run(ctx context.Context, theta []float64, episodes int, key uint64) (*Delays, error) {
	signal, err := Boltzmann(theta)
	if err != nil {
		return nil, err
	}
	return o.Junction.Run(ctx, signal, episodes, key)
}
