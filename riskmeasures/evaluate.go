package riskmeasures

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/warning"
)

// Estimate is the value of a measure with its error bar. Whatever the samples leave
// undefined is NaN, and a warning says why. The interval need not be symmetric.
type Estimate struct {
	Value, StdErr, Lower, Upper float64

	Caveats  warning.List // the reasons to doubt it
	Warnings []string     // their messages
}

// Evaluate returns the value of m on d, its standard error, and an interval with the
// given confidence, such as 0.95. It takes the samples to be independent; for clusters
// or a series use [EvaluateSamples]. An exact distribution has a standard error of 0.
//
// The interval comes from the influence. For an [Intervaler] it is the measure's
// own, and the standard error is that of a normal interval of the same width.
// An invalid measure, a value that is not finite and a panic in m are errors.
func Evaluate(m Measure, d Distribution, confidence float64) (Estimate, error) {
	f, err := evaluate(m, d, Sample{}, confidence)
	if err == nil {
		f.review(m, d)
	}
	return f.Estimate, err
}

// evaluate takes the variance within the strata of s, the sample behind d, if any.
func evaluate(m Measure, d Distribution, s Sample, confidence float64) (_ fit, err error) {
	defer recoverMeasure(m, &err)
	if err := cmp.Or(checkConfidence(confidence), Validate(m)); err != nil {
		return fit{}, err
	}
	switch d = readable(m, d); {
	case d.terms != nil:
		return fit{}, ErrMeanOnly
	case d.Len() == 0:
		return fit{}, errNoSamples
	}
	value, err := finiteValue(m, d)
	if err != nil {
		return fit{}, err
	}
	estimate := fit{Estimate: Estimate{Value: value, Lower: value, Upper: value}}
	estimate.setCaveats(caveats(m, d))
	switch {
	case d.exact():
	case d.samples == 1:
		estimate.StdErr, estimate.Lower, estimate.Upper = math.NaN(), math.NaN(), math.NaN()
		estimate.warn(warning.NoErrorBar, "there is only one sample, which gives no error bar")
	case d.Len() == 1 && !d.unnormalized:
		estimate.warn(warning.NoErrorBar, "all samples are equal, so the interval has zero width; rarer outcomes may not have been seen")
	default:
		estimate.addErrorBar(m, d, s, confidence)
	}
	return estimate, nil
}

func finiteValue(m Measure, d Distribution) (float64, error) {
	value := m.Value(d)
	if !finite(value) {
		return 0, fmt.Errorf("riskmeasures: measure %T is %v on values from %g to %g; it must be finite", m, value, d.values[0], d.values[d.Len()-1])
	}
	return value, nil
}

func (e *fit) addErrorBar(m Measure, d Distribution, s Sample, confidence float64) {
	if own, ok := m.(Intervaler); ok && s.dependent() {
		e.useOwnInterval(m, d, s, confidence)
	} else if ok {
		e.Lower, e.Upper = own.Interval(d, confidence)
		e.StdErr = (e.Upper - e.Lower) / (2 * distuv.UnitNormal.Quantile((1+confidence)/2))
	} else {
		switch {
		case s.dependent():
			e.spread, _ = dependentSpread(m, d, s)
		case len(s.Strata) > 1:
			e.spread = spreadWithin(termsOf(m, d, s), commonRuns(s))
		default:
			e.spread = spreadOf(d, uncentredInfluence(m, d))
		}
		e.StdErr, e.spread.light = e.spread.stdErr, e.spread.light && d.powers == nil
		if _, weighs := m.(lossWeigher); weighs {
			e.spread.light = d.lightTails() // its terms may grow like a power law by its weights alone
		}
		e.Lower, e.Upper = e.spread.interval(e.Value, confidence)
		if !fewInTail(m, d) {
			e.warnOfExtremes(e.spread)
			if e.StdErr == 0 && d.Len() > 1 {
				e.warn(warning.NoErrorBar, "the samples that the value rests on are all equal, so the interval has zero width; rarer outcomes may not have been seen")
			}
		}
		if len(e.Caveats) == 0 {
			e.warnOfUnseen(m, d)
		}
	}
	if s.dependent() {
		e.warnOfFewGroups(m, d, s)
	}
	e.keepAboveFloor(m)
	if d.Len() == 1 {
		e.warn(warning.UnseenOutcomes, "all samples of positive weight are equal; rarer outcomes may not have been seen")
	}
	e.markUndefined()
}

// floored is a measure that has a least value.
type floored interface{ floor() float64 }

func (e *Estimate) keepAboveFloor(m Measure) {
	if f, ok := m.(floored); ok {
		e.Lower = max(e.Lower, f.floor())
	}
}

// markUndefined turns what is not finite into NaN, with a warning.
func (e *Estimate) markUndefined() {
	if !finite(e.Lower) || !finite(e.Upper) {
		e.warn(warning.NoErrorBar, "the samples are too few or too extreme to bound the value on both sides")
	}
	for _, x := range []*float64{&e.StdErr, &e.Lower, &e.Upper} {
		if !finite(*x) {
			*x = math.NaN()
		}
	}
}

func checkConfidence(confidence float64) error {
	if confidence > 0 && confidence < 1 {
		return nil
	}
	return fmt.Errorf("riskmeasures: confidence is %v; it must be in (0, 1), such as 0.95", confidence)
}
