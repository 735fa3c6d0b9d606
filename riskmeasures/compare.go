package riskmeasures

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/dependence"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/warning"
)

// Comparison holds estimates by sample, then by measure.
type Comparison struct {
	Estimates   [][]Estimate
	Differences [][]Estimate // row i is sample i+1 less sample 0
}

// ComparisonError says which sample and measure [EvaluateSamples] failed on.
type ComparisonError struct {
	Sample, Measure int // from 0, or -1 if no one of them is at fault
	Err             error
}

func (e *ComparisonError) Error() string { return e.Err.Error() }
func (e *ComparisonError) Unwrap() error { return e.Err }

// EvaluateSamples returns each measure of each sample, and of each later sample
// less the first. Samples of equal length are paired draw by draw, which is right
// whether they share episodes or random numbers or are independent. Other samples,
// counts, and samples whose clusters differ are taken to be independent.
// A fault of one sample or measure is a
// [*ComparisonError].
func EvaluateSamples(ctx context.Context, measures []Measure, samples []Sample, config IntervalConfig) (_ Comparison, err error) {
	defer recoverMeasure(nil, &err)
	if len(samples) == 0 {
		return Comparison{}, errNoSamples
	}
	for j, m := range measures {
		if err := config.Check(m); err != nil {
			return Comparison{}, &ComparisonError{-1, j, err}
		}
	}
	c := comparer{config: config, measures: measures, samples: samples}
	for i, s := range samples {
		if err := c.add(ctx, i, s); err != nil {
			return Comparison{}, err
		}
	}
	switch config.Kind {
	case Normal:
	case Bootstrap:
		err = c.bootstrap(ctx)
	case Band:
		err = c.band(ctx)
	}
	if err != nil {
		return Comparison{}, err
	}
	for i, d := range c.distributions {
		for j, m := range measures {
			c.fits[i][j].review(m, d)
		}
	}
	return Comparison{estimatesOf(c.fits), estimatesOf(c.differences)}, nil
}

// comparer starts from normal intervals, which the other kinds then replace.
type comparer struct {
	config        IntervalConfig
	measures      []Measure
	samples       []Sample
	distributions []Distribution
	fits          [][]fit
	differences   [][]fit
}

// fit is an estimate with the spread behind its normal interval.
type fit struct {
	Estimate
	spread spread
}

func (c *comparer) add(ctx context.Context, i int, s Sample) error {
	d, err := s.Distribution()
	if err = cmp.Or(err, s.check(c.config.Kind)); err != nil {
		return &ComparisonError{i, -1, err}
	}
	if c.distributions = append(c.distributions, d); s.MeanOnly {
		c.distributions[i] = *d.terms // for the measures that evaluate accepts
	}
	c.fits = append(c.fits, make([]fit, len(c.measures)))
	if i > 0 {
		c.differences = append(c.differences, make([]fit, len(c.measures)))
	}
	for j, m := range c.measures {
		if err := roomToMeasure(ctx, d.Len()); err != nil {
			return err
		}
		if c.fits[i][j], err = evaluate(m, d, s, c.config.Confidence); err != nil {
			return &ComparisonError{i, j, err}
		}
		if i > 0 {
			c.differences[i-1][j] = c.difference(i, j)
		}
	}
	return nil
}

// roomToMeasure returns an error if ctx is done, or if memory lacks room for the two
// numbers that an error bar holds for each of so many values.
func roomToMeasure(ctx context.Context, values int) error {
	return cmp.Or(ctx.Err(), limit.Fit(ctx, int64(values), 16, "values to measure"))
}

// difference returns measure j of sample i less that of the first.
func (c *comparer) difference(i, j int) fit {
	m, first, later := c.measures[j], c.fits[0][j], c.fits[i][j]
	if !c.samples[i].pairsWith(c.samples[0]) || c.distributions[i].samples < 2 {
		return fit{Estimate: later.Minus(first.Estimate)}
	}
	runs := commonRuns(c.samples[0], c.samples[i])
	before, terms := termsOf(m, c.distributions[0], c.samples[0]), termsOf(m, c.distributions[i], c.samples[i])
	var groups dependence.Groups
	var sums []float64
	var p pairing
	_, own := m.(Intervaler)
	if c.samples[i].dependent() {
		groups = c.samples[i].groups()
		a, b, all := groupTerms(before, c.samples[0], groups), groupTerms(terms, c.samples[i], groups), []run{{0, len(groups.Sizes)}}
		p.first, p.later = spreadWithin(a, all).stdErr, spreadWithin(b, all).stdErr
		sums = floats.SubTo(b, b, a)
	} else if own {
		p.first, p.later = spreadWithin(before, runs).stdErr, spreadWithin(terms, runs).stdErr
	}
	for k := range terms {
		terms[k] -= before[k]
	}
	if p.spread = spreadWithin(terms, runs); sums != nil {
		p.spread = p.spread.between(sums, groups)
	}
	p.spread.light = p.spread.light && c.samples[0].Weights == nil && c.samples[i].Weights == nil
	return p.difference(m, first, later, c.config.Confidence)
}

// pairing is the spread of the difference of two paired estimates.
type pairing struct {
	spread       spread
	first, later float64 // for an Intervaler, the standard errors that the influence gives
}

func (p pairing) difference(m Measure, first, later fit, confidence float64) fit {
	f := fit{later.Minus(first.Estimate), p.spread}
	if _, own := m.(Intervaler); own {
		a, b := p.first, p.later
		correlation := (a/b + b/a - f.spread.stdErr/a*f.spread.stdErr/b) / 2
		if finite(correlation) {
			f.Estimate = later.less(first.Estimate, min(max(correlation, -1), 1))
		}
		return f
	}
	f.StdErr = f.spread.stdErr
	f.setCaveats(nil)
	f.Lower, f.Upper = f.spread.interval(f.Value, confidence)
	if f.StdErr == 0 {
		f.warn(warning.NoErrorBar, "the paired samples show no variation, so the interval has zero width; rarer outcomes may not have been seen")
	}
	f.warnOfExtremes(f.spread)
	f.markUndefined()
	return f
}

// Minus returns e less an independent estimate of the same confidence. Each end of
// the interval combines the two reaches on its side, as in Zou and Donner,
// "Construction of Confidence Limits about Effect Measures" (2008).
func (e Estimate) Minus(other Estimate) Estimate { return e.less(other, 0) }

func (e Estimate) less(other Estimate, correlation float64) Estimate {
	combine := func(a, b float64) float64 {
		return math.Hypot(a-correlation*b, b*math.Sqrt(1-correlation*correlation))
	}
	d := Estimate{Value: e.Value - other.Value, StdErr: combine(e.StdErr, other.StdErr)}
	d.Lower = d.Value - combine(e.Value-e.Lower, other.Upper-other.Value)
	d.Upper = d.Value + combine(e.Upper-e.Value, other.Value-other.Lower)
	d.markUndefined()
	return d
}

func estimatesOf(fits [][]fit) [][]Estimate {
	rows := make([][]Estimate, len(fits))
	for i := range fits {
		for _, f := range fits[i] {
			rows[i] = append(rows[i], f.Estimate)
		}
	}
	return rows
}

// recoverMeasure, when deferred, turns a panic into an error. The measure is nil if
// several may be at fault.
func recoverMeasure(m Measure, err *error) {
	switch cause := recover(); {
	case cause == nil:
	case m != nil:
		*err = fmt.Errorf("riskmeasures: measure %T panicked: %v", m, cause)
	default:
		*err = fmt.Errorf("riskmeasures: a measure panicked: %v", cause)
	}
}
