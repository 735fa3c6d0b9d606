package offpolicy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// Evaluate returns the value of m on the estimated distribution, with an interval of
// the given confidence, such as 0.95. The error bar comes from each episode's effect
// on the value, through the measure's influence function and the model. Each call
// makes two passes over a table; regressions are fitted once for each measure.
func (e *ModelEstimate) Evaluate(m riskmeasures.Measure, confidence float64) (riskmeasures.Estimate, error) {
	l, err := e.linearize(m, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	estimate, err := l.intervalOf(e.log, m, confidence)
	if err != nil {
		return estimate, err
	}
	return withCaveats(estimate, e.disagreement(m, l, estimate), estimate.Caveats), nil
}

func (l modelTerms) intervalOf(log *Log, m riskmeasures.Measure, confidence float64) (riskmeasures.Estimate, error) {
	estimate, err := l.interval(log, confidence)
	if _, own := m.(riskmeasures.Intervaler); err != nil || !own || !(l.variance > 0 && estimate.StdErr > 0) {
		return estimate, err
	}
	// A measure with its own interval gets as many plain samples as would be as precise.
	precision := estimate.StdErr
	if log.dependent() { // with few groups, the interval reaches well past a normal one
		precision = (estimate.Upper - estimate.Lower) / (2 * distuv.UnitNormal.Quantile((1+confidence)/2))
	}
	samples, err := asSamples(l.returns, min(max(l.variance/(precision*precision), 2), 1e12))
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	own, err := riskmeasures.Evaluate(m, samples, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	if i := slices.IndexFunc(own.Caveats, func(w warning.Warning) bool { return w.Kind == warning.ThinTail }); i >= 0 { // its counts are not the log's
		own.Caveats[i].Message = fmt.Sprintf("the log is worth about %d plain samples here, so the error bar on so thin a tail may be too narrow; "+
			"get more episodes, or look at a wider tail", samples.Samples())
	}
	estimate.StdErr, estimate.Lower, estimate.Upper = own.StdErr*(estimate.StdErr/precision), min(own.Lower, estimate.Value), max(own.Upper, estimate.Value)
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
	l.fall, l.rise = max(l.fall, other.rise), max(l.rise, other.fall)
	return l.interval(e.log, confidence)
}

// modelTerms is a value whose error is, to first order, that of the mean of the terms.
type modelTerms struct {
	value    float64
	returns  riskmeasures.Distribution
	terms    []float64 // by episode
	variance float64   // of the influence under the estimated distribution
	scarce   float64   // the mean size of the influence that comes by way of scarce cells
	caveats  warning.List

	fall, rise float64 // of the value, if the log has just missed an extreme outcome
}

func recoverInfluence(m riskmeasures.Measure, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("offpolicy: the influence of measure %T panicked: %v", m, cause)
	}
}

// influence returns that of m on a model's returns, and its variance. On an exact distribution
// it may be all but infinite in the far tails. On samples it is a difference over the mass of one.
func (e *ModelEstimate) influence(m riskmeasures.Measure, returns riskmeasures.Distribution) (_ func(float64) float64, variance float64, _ error) {
	samples, err := asSamples(returns, float64(max(e.log.Episodes(), 1000)))
	if err != nil {
		return nil, 0, err
	}
	influence := riskmeasures.Influence(m, samples)
	for i, x := range samples.Values() {
		height := influence(x)
		variance += samples.Masses()[i] * height * height
	}
	return influence, variance, nil
}

// pointOf returns m's value on a model's returns, without terms, and its influence there.
func (e *ModelEstimate) pointOf(m riskmeasures.Measure, returns riskmeasures.Distribution, confidence float64) (modelTerms, func(float64) float64, error) {
	point, err := riskmeasures.Evaluate(m, returns, confidence)
	if err != nil {
		return modelTerms{}, nil, err
	}
	influence, variance, err := e.influence(m, returns)
	caveats := slices.DeleteFunc(point.Caveats, func(w warning.Warning) bool { return w == noSamplingError })
	return modelTerms{value: point.Value, returns: returns, variance: variance, caveats: caveats}, influence, err
}

func (e *ModelEstimate) linearize(m riskmeasures.Measure, confidence float64) (_ modelTerms, err error) {
	defer recoverInfluence(m, &err)
	if e.fitted != nil {
		return e.linearizeFitted(m, confidence)
	}
	l, influence, err := e.pointOf(m, e.distribution, confidence)
	if err != nil {
		return l, err
	}
	heights := make([]float64, len(e.fits[0].finals))
	for i, x := range e.fits[0].finals {
		heights[i] = influence(x)
	}
	for i, mass := range e.scarce {
		l.scarce += mass * math.Abs(heights[i])
	}
	l.fall, l.rise = e.unseenEffect(m)
	l.terms = make([]float64, e.fits[0].episodes)
	for _, fit := range e.fits {
		if err := fit.addInfluence(heights, l.terms); err != nil {
			return l, err
		}
	}
	return l, nil
}

func (l modelTerms) withErrorBar(log *Log, confidence float64) (riskmeasures.Estimate, error) {
	got, err := riskmeasures.EvaluateSamples(context.Background(), []riskmeasures.Measure{riskmeasures.Mean{}},
		[]riskmeasures.Sample{log.sample(l.terms)}, riskmeasures.IntervalConfig{Confidence: confidence})
	if err != nil {
		return riskmeasures.Estimate{}, fmt.Errorf("offpolicy: the measure's influence gives no error bar: %w", err)
	}
	mean := got.Estimates[0][0]
	l.caveats.Add(slices.DeleteFunc(mean.Caveats, func(w warning.Warning) bool { return w.Kind != warning.Dependent })...)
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

// withCaveats returns e with the warnings in the lists, one for each cause, in place of its own.
func withCaveats(e riskmeasures.Estimate, lists ...warning.List) riskmeasures.Estimate {
	e.Caveats = nil
	for _, list := range lists {
		e.Caveats.Add(list...)
	}
	e.Caveats = e.Caveats.Merged()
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
