package actorcritic

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/riskmeasures"
)

// nextThresholds scores the lanes, and sets their thresholds for the next batch.
func (o objective) nextThresholds(m riskmeasures.Measure, returns riskmeasures.Distribution, alpha float64, p plan) (objective, error) {
	lanes, quantile := len(o.recent), returns.Quantile(alpha)
	memory := recentShare * iterations / 2
	if o.thresholds == nil {
		o.origin, o.threshold, o.thresholds, memory = quantile, quantile, slices.Repeat([]float64{quantile}, lanes), 1
	}
	open := 0.0 // how far the lanes are apart, from 1 to 0
	if p.Warmup > 0 && lanes > 1 {
		open = min(max(1-(p.progress-p.Warmup)/closing, 0), 1)
	}
	o.scores = append(slices.Clone(o.scores), make([]float64, lanes-len(o.scores))...)
	for j := range o.scores {
		value := m.Value(returns)
		// Neighbours have nearly the same threshold, and one lane's tail is thin.
		if near := slices.Concat(o.recent[max(j-1, 0):min(j+2, lanes)]...); open > 0 && len(near) > 0 {
			d, err := riskmeasures.FromSamples(near)
			if err != nil {
				return o, err
			}
			value = m.Value(d)
		}
		o.scores[j] += (value - o.scores[j]) / memory
	}
	if open > 0 {
		o.threshold += (o.thresholds[floats.MaxIdx(o.scores)] - o.threshold) / memory
	} else {
		o.threshold += (quantile - o.threshold) / 3
	}
	// The best threshold lies above the best value of the measure, and usually near it.
	// There is always room above the one that leads, so that it can climb.
	low := min(floats.Max(o.scores), o.threshold)
	high := min(max(usualReturn(returns), 2*o.threshold-low), returns.Quantile(1))
	o.thresholds = make([]float64, lanes)
	for j := range o.thresholds {
		place := float64(j) / float64(max(lanes-1, 1))
		o.thresholds[j] = o.threshold + open*(low+place*place*(high-low)-o.threshold)
	}
	return o, nil
}

// usualReturn returns the quantile at highLevel. If many episodes share that very value, and it
// is not the worst, they may be waiting out the time limit to be safe. A threshold there would
// never ask for success, so the quantile is then that of the better returns.
func usualReturn(returns riskmeasures.Distribution) float64 {
	usual := returns.Quantile(highLevel)
	i := slices.Index(returns.Values(), usual)
	if i <= 0 || returns.Masses()[i] < 0.2*returns.Total() {
		return usual
	}
	below := 0.0
	for _, mass := range returns.Masses()[:i+1] {
		below += mass / returns.Total()
	}
	return returns.Quantile(min(below+highLevel*(1-below), 1))
}
