package riskmeasures

import (
	"fmt"

	"github.com/riskgym/riskgym/warning"
)

const (
	unseenDraws      = 3    // 95% of samples hold an outcome that has the mass of so many draws
	mostUnseenWeight = 0.01 // of the whole, on losses rarer than that
	trendDraws       = 100  // the worst ones, whose range shows how the losses grow
	trendAtoms       = 6    // the fewest distinct values that can show a trend

	unseenRemedy = "use more samples, an exact method or a band"
)

// lossWeigher is a measure that gives the worst p of the mass a weight other than p.
type lossWeigher interface {
	lossWeight(p float64) float64
}

// warnOfUnseen is for a measure that overweights rare losses. It warns if those that
// the samples could well have missed would get much weight, whatever their size, or
// if one that continues the trend of the worst would move the value by its error.
func (e *Estimate) warnOfUnseen(m Measure, d Distribution) {
	const slight = 1e-4 // a tail on which any overweighting shows
	weigher, ok := m.(lossWeigher)
	if !ok || weigher.lossWeight(slight) < 2*slight {
		return
	}
	draw := d.sampleMass(0)
	rare := min(unseenDraws*draw/d.total, 1)
	missed := fmt.Sprintf("the samples may have missed a loss with a probability of %.2g", rare)
	if weight := weigher.lossWeight(rare); weight > mostUnseenWeight {
		e.warn(warning.UnseenOutcomes, "%s, to which this measure would give a weight of %.2g, and the error bar does not allow for that: %s", missed, weight, unseenRemedy)
		return
	}
	if d.Len() < trendAtoms || d.lightTails() {
		return
	}
	worst := d.values[0]
	beyond := worst - (max(d.Quantile(trendDraws*draw), d.values[1]) - worst)
	extended := d.mixed(beyond, rare)
	lowered := m.Value(extended)
	// The same mass on the worst value instead, without a second copy of a large sample.
	if extended.Len() > d.Len() {
		extended.values, extended.masses = extended.values[1:], extended.masses[1:]
		extended.masses[0] += rare
	}
	if fall := m.Value(extended) - lowered; fall > e.StdErr {
		e.warn(warning.UnseenOutcomes, "%s; one of %.3g would lower the value by %.2g, which the error bar does not allow for: %s", missed, beyond, fall, unseenRemedy)
	}
}
