package traffic

import (
	"context"
	"slices"

	"github.com/riskgym/riskgym/internal/parallel"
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
	counted := &Delays{baseline: o.Junction.baseline}
	if err := o.eachBlock(ctx, theta, episodes, key, counted.count); err != nil {
		return 0, err
	}
	return counted.Value(o.Measure)
}

// Assess is Estimate with the error bar of [Delays.Evaluate]. It plays the same
// episodes twice, so that it need not keep their vehicles.
func (o Objective) Assess(ctx context.Context, theta []float64, episodes int, key uint64, confidence float64) (riskmeasures.Estimate, error) {
	counted := &Delays{baseline: o.Junction.baseline}
	if err := o.eachBlock(ctx, theta, episodes, key, counted.count); err != nil {
		return riskmeasures.Estimate{}, err
	}
	linear, err := counted.linearizer(o.Measure, episodes)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	values := make([]float64, 0, episodes)
	err = o.eachBlock(ctx, theta, episodes, key, func(block [][]trip) {
		for _, trips := range block {
			values = append(values, linear(trips))
		}
	})
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	return mean(values, confidence)
}

func (o Objective) eachBlock(ctx context.Context, theta []float64, episodes int, key uint64, visit func([][]trip)) error {
	signal, err := Boltzmann(theta)
	if err != nil {
		return err
	}
	junction := *o.Junction
	junction.workers = max(junction.workers, parallel.Lent(ctx))
	return junction.eachBlock(ctx, signal, episodes, key, visit)
}
