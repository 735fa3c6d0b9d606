package offpolicy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// Evaluate returns the value of m on the estimated distribution, with an interval of
// the given confidence, such as 0.95. The error bar comes from each episode's effect
// on the value, through the measure's influence function and the model. Each call
// makes two passes over the model.
func (e *ModelEstimate) Evaluate(m riskmeasures.Measure, confidence float64) (riskmeasures.Estimate, error) {
	l, err := e.linearize(m, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	estimate, err := l.withErrorBar(confidence)
	if _, own := m.(riskmeasures.Intervaler); err != nil || !own || !(l.variance > 0 && estimate.StdErr > 0) {
		return estimate, err
	}
	// A measure with its own interval gets as many plain samples as would be as precise.
	samples, err := asSamples(e.distribution, min(max(l.variance/(estimate.StdErr*estimate.StdErr), 2), 1e12))
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	own, err := riskmeasures.Evaluate(m, samples, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	estimate.StdErr, estimate.Lower, estimate.Upper = own.StdErr, min(own.Lower, estimate.Value), max(own.Upper, estimate.Value)
	return withCaveats(estimate, estimate.Caveats, own.Caveats), nil
}

// Difference returns the value of m on e less its value on first. Both must come from
// the same [Log], as the error bar pairs their episodes.
func (e *ModelEstimate) Difference(first *ModelEstimate, m riskmeasures.Measure, confidence float64) (riskmeasures.Estimate, error) {
	if first == nil || first.log.rows != e.log.rows {
		return riskmeasures.Estimate{}, errors.New("offpolicy: a paired difference needs two estimates from the same log")
	}
	l, err := e.linearize(m, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	other, err := first.linearize(m, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	for i, term := range other.terms {
		l.terms[i] -= term
	}
	l.scarce = max(l.scarce, other.scarce)
	l.value -= other.value
	l.caveats.Add(other.caveats...)
	return l.withErrorBar(confidence)
}

// modelTerms is a value whose error is, to first order, that of the mean of the terms.
type modelTerms struct {
	value    float64
	terms    []float64 // by episode
	variance float64   // of the influence under the estimated distribution
	scarce   float64   // the mean size of the influence that comes by way of scarce cells
	caveats  warning.List
}

func (e *ModelEstimate) linearize(m riskmeasures.Measure, confidence float64) (l modelTerms, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("offpolicy: the influence of measure %T panicked: %v", m, cause)
		}
	}()
	point, err := riskmeasures.Evaluate(m, e.distribution, confidence)
	if err != nil {
		return l, err
	}
	// On an exact distribution an influence may be all but infinite in the far
	// tails. On samples it is a difference over the mass of one.
	episodes, finals := e.fits[0].episodes, e.fits[0].finals
	samples, err := asSamples(e.distribution, float64(max(episodes, 1000)))
	if err != nil {
		return l, err
	}
	influence, heights := riskmeasures.Influence(m, samples), make([]float64, len(finals))
	for i, x := range finals {
		heights[i] = influence(x)
	}
	l = modelTerms{value: point.Value, terms: make([]float64, episodes)}
	l.caveats = slices.DeleteFunc(point.Caveats, func(w warning.Warning) bool { return w == noSamplingError })
	for i, mass := range e.scarce {
		l.scarce += mass * math.Abs(heights[i])
	}
	for i, x := range samples.Values() {
		height := influence(x)
		l.variance += samples.Masses()[i] * height * height
	}
	for _, fit := range e.fits {
		if err := fit.addInfluence(heights, l.terms); err != nil {
			return l, err
		}
	}
	return l, nil
}

func (l modelTerms) withErrorBar(confidence float64) (riskmeasures.Estimate, error) {
	terms, err := riskmeasures.FromSamples(l.terms)
	if err != nil {
		return riskmeasures.Estimate{}, fmt.Errorf("offpolicy: the measure's influence gives no error bar: %w", err)
	}
	mean, err := riskmeasures.Evaluate(riskmeasures.Mean{}, terms, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	estimate := riskmeasures.Estimate{
		Value: l.value, StdErr: mean.StdErr,
		Lower: l.value + (mean.Lower - mean.Value), Upper: l.value + (mean.Upper - mean.Value),
	}
	if !(mean.StdErr > 1e-12*math.Abs(l.value)) {
		l.caveats.Addf(warning.NoErrorBar, "no episode moves the value, so the interval has no width; rarer outcomes may not have been seen")
		return withCaveats(estimate, l.caveats), nil
	}
	if l.scarce > 2*mean.StdErr { // more than the interval allows for
		l.caveats.Addf(warning.ScarceData, "the value leans on states and actions that the log has fewer than %d times, whose worst outcomes it may lack, "+
			"so the interval may be too narrow; log more episodes that reach them", scarceModelCell)
	}
	second := stat.MomentAbout(2, l.terms, mean.Value, nil)
	if carriers := float64(len(l.terms)) * second * second / stat.MomentAbout(4, l.terms, mean.Value, nil); carriers < 10 {
		l.caveats.Addf(warning.HeavyTail, "the error bar rests on about %.2g episodes, so it is unreliable; log more episodes, or a policy nearer to the target", carriers)
	}
	return withCaveats(estimate, l.caveats), nil
}

// withCaveats returns e with the warnings in the lists, each once, in place of its own.
func withCaveats(e riskmeasures.Estimate, lists ...warning.List) riskmeasures.Estimate {
	e.Caveats = nil
	for _, list := range lists {
		e.Caveats.Add(list...)
	}
	e.Warnings = e.Caveats.Messages()
	return e
}

// asSamples returns about n samples whose distribution function is nearest to d's.
func asSamples(d riskmeasures.Distribution, n float64) (riskmeasures.Distribution, error) {
	counts, cumulative, given := make([]float64, d.Len()), 0.0, 0.0
	for i, mass := range d.Masses() {
		cumulative += mass
		counts[i] = math.Round(cumulative*n) - given
		given += counts[i]
	}
	return riskmeasures.FromWeights(d.Values(), counts, riskmeasures.Counts)
}
