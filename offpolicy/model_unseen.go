package offpolicy

import (
	"slices"

	"github.com/riskgym/riskgym/riskmeasures"
)

// unseenShare is the chance that a scarce law's next step has an outcome that it has not
// shown, as in a Dirichlet process with one step's worth of prior.
func (p *modelPass) unseenShare(law *modelLaw) float64 {
	if !p.isScarce(law) {
		return 0
	}
	return 1 / (law.count + 1)
}

// unseenEffect returns how far m falls, or rises, if the log has just missed an outcome at the
// edge of what it shows. The most extreme of the mass that scarce laws leave open, at most one
// episode's worth, goes twice as far from the mean. That hardly moves a mean, but it does move
// a measure that stresses rare outcomes.
func (e *ModelEstimate) unseenEffect(m riskmeasures.Measure) (fall, rise float64) {
	if e.unseen == nil {
		return 0, 0
	}
	finals, mean := e.fits[0].finals, e.distribution.Mean()
	for side, inwards := range map[float64]func(func(int, float64) bool){-1: slices.All(finals), 1: slices.Backward(finals)} {
		values, masses := slices.Clone(e.distribution.Values()), slices.Clone(e.distribution.Masses())
		moved, left := slices.Clone(values), 1/float64(e.log.Episodes())
		for i, x := range inwards {
			if mass := min(e.unseen[i], left); mass > 0 && side*(x-mean) > 0 {
				values, moved, masses, left = append(values, x), append(moved, 2*x-mean), append(masses, mass), left-mass
			}
		}
		before, err := riskmeasures.FromWeights(values, masses, riskmeasures.Importance)
		after, errAfter := riskmeasures.FromWeights(moved, masses, riskmeasures.Importance)
		if err == nil && errAfter == nil {
			if change := m.Value(after) - m.Value(before); finite(change) {
				fall, rise = max(fall, -change), max(rise, change)
			}
		}
	}
	return fall, rise
}

// interval is the error bar of the terms, widened for the outcomes that the log may lack.
// Their lack is a bias, so it adds in full.
func (l modelTerms) interval(log *Log, confidence float64) (riskmeasures.Estimate, error) {
	e, err := l.withErrorBar(log, confidence)
	e.Lower, e.Upper = e.Lower-l.fall, e.Upper+l.rise
	return e, err
}
