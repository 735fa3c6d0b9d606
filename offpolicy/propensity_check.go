package offpolicy

import (
	"math"

	"github.com/riskgym/riskgym/warning"
)

// offOne returns how far the mean of n ratios is from 1, or 0 if chance could explain that.
func offOne(mean, effectiveSize, n float64) float64 {
	if stdErr := mean * math.Sqrt(max(n/effectiveSize-1, 0)/n); math.Abs(mean-1) > max(4*stdErr, 0.01) {
		return mean - 1
	}
	return 0
}

// stepRatios sums target over propensity at single steps. Their mean is 1 if the propensities
// are right. That of the weights is too, but products have such heavy tails that it mostly falls short.
type stepRatios struct {
	moments
	steps   float64
	lacking float64 // the target's mass on discrete actions that the log never has there
}

// counting returns the same ratios, and adds each to the sums.
func (s *stepRatios) counting(ratio ratios) ratios {
	return func(c *cursor) (float64, error) {
		logarithm, err := ratio(c)
		s.add(math.Exp(logarithm))
		s.steps++
		return logarithm, err
	}
}

// warnOfMeanWeight says why the weights do not average 1, if they do not. A gap in support and
// clipping lower the mean by known shares, and have their own warnings.
func (w *Weights) warnOfMeanWeight(d *Diagnostics) {
	gap := 0.0
	if d.Unsupported > 0 {
		gap = d.Unsupported
	}
	n, r := float64(d.Samples), w.ratios
	off, step := offOne(d.MeanWeight, d.ESS, n), r.first/r.steps
	covered := 1 - gap // of a step's mass, at the least
	if r.lacking > 0 && w.propensities == nil {
		covered = 1 - r.lacking/r.steps
	}
	explained := (1 - gap) * (1 - w.removed)
	switch {
	case r.steps >= enoughSamples && (offOne(step, r.effectiveSize(), r.steps) > 0 || offOne(step/covered, r.effectiveSize(), r.steps) < 0):
		d.warnOfPropensities("ratio of the target's probability to the propensity", step)
	case off > 0:
		d.warnOfPropensities("weight", d.MeanWeight)
	case off < 0 && !d.CannotTell && (d.MeanWeight < 0.5*(1-w.removed) || offOne(d.MeanWeight/explained, d.ESS, n) < 0):
		d.CannotTell = d.MeanWeight < 0.5
		d.warn(warning.UnevenWeights, "%sthe mean weight is %.3g and should be near 1, so the log lacks episodes that the target often runs and the values may be biased; "+
			"get more episodes, or ones from a policy closer to the target", d.verdict(), d.MeanWeight)
	}
}

func (d *Diagnostics) warnOfPropensities(what string, mean float64) {
	verdict := ""
	if !d.CannotTell && d.MeanWeight < 0.5 {
		d.CannotTell = true
		verdict = d.verdict()
	}
	d.warn(warning.Propensities, "%sthe mean %s is %.3g and should be near 1, so the values may be biased; "+
		"check the propensities, and that the sampling policy can take every action that the target does", verdict, what, mean)
}
