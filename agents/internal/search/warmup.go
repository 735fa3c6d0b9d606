package search

import (
	"math"
	"slices"
)

// DefaultWarmup is the SPSA agents' default for [Config.Warmup].
const DefaultWarmup = 0.5

const warmupPower = 0.25

// measureShare returns the measure's share of the objective. It rises steeply at
// first, since a search cannot leave the mean's best policy once it has settled
// there, and a little of the mean is enough to keep it from hiding.
func measureShare(spent, warmup float64) float64 {
	if spent >= warmup {
		return 1
	}
	return math.Pow(spent/warmup, warmupPower)
}

// balance puts the mean and the measure in the same units, so that they can be
// mixed. A tail measure alone cannot see the rare successes of a poor policy,
// and settles for one that avoids all risk by doing nothing; the mean sees them.
type balance struct {
	// How much each has differed within the iterations of the warm-up, as the
	// root of a sum of squares.
	Mean, Measure float64
}

func (b *balance) observe(means, values []float64) {
	b.Mean = math.Hypot(b.Mean, slices.Max(means)-slices.Min(means))
	b.Measure = math.Hypot(b.Measure, slices.Max(values)-slices.Min(values))
}

// mix returns the objective in which the measure has the given share. It keeps
// the mean's units after the warm-up, so that the optimizer meets no jump.
func (b balance) mix(share float64) func(mean, value float64) float64 {
	return func(mean, value float64) float64 {
		switch {
		case b.Mean > 0 && b.Measure > 0:
			return (1-share)*mean + share*(value/b.Measure*b.Mean)
		case share < 1 && b.Measure == 0:
			return mean
		}
		return value
	}
}
