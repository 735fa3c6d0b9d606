package riskmeasures

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// fewSamples is the effective number of samples below which Evaluate warns.
const fewSamples = 10

// Estimate is the value of a measure with its error bar. Whatever the samples leave
// undefined is NaN, and a warning says why. The interval need not be symmetric.
type Estimate struct {
	Value, StdErr, Lower, Upper float64
	Warnings                    []string
}

// Evaluate returns the value of m on d, its standard error, and an interval with the
// given confidence, such as 0.95. It takes the samples to be independent. An exact
// distribution has a standard error of 0.
//
// The interval comes from the influence. For an [Intervaler] it is the measure's
// own, and the standard error is that of a normal interval of the same width.
// An invalid measure, a value that is not finite and a panic in m are errors.
func Evaluate(m Measure, d Distribution, confidence float64) (estimate Estimate, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			estimate, err = Estimate{}, fmt.Errorf("riskmeasures: measure %T panicked: %v", m, cause)
		}
	}()
	if err := cmp.Or(checkConfidence(confidence), Validate(m)); err != nil {
		return Estimate{}, err
	}
	if d.Len() == 0 {
		return Estimate{}, errNoSamples
	}
	d = readable(m, d)
	value := m.Value(d)
	if !finite(value) {
		return Estimate{}, fmt.Errorf("riskmeasures: measure %T is %v on values from %g to %g; it must be finite", m, value, d.values[0], d.values[d.Len()-1])
	}
	estimate = Estimate{Value: value, Lower: value, Upper: value, Warnings: warnings(m, d)}
	switch {
	case d.exact():
	case d.samples == 1:
		estimate.StdErr, estimate.Lower, estimate.Upper = math.NaN(), math.NaN(), math.NaN()
		estimate.warn("there is only one sample, which gives no error bar")
	case d.Len() == 1 && !d.unnormalized:
		estimate.warn("all samples are equal, so the interval has zero width; rarer outcomes may not have been seen")
	default:
		estimate.addErrorBar(m, d, confidence)
	}
	return estimate, nil
}

func (e *Estimate) addErrorBar(m Measure, d Distribution, confidence float64) {
	if own, ok := m.(Intervaler); ok {
		e.Lower, e.Upper = own.Interval(d, confidence)
		e.StdErr = (e.Upper - e.Lower) / (2 * distuv.UnitNormal.Quantile((1+confidence)/2))
	} else {
		s := spreadOf(d, uncentredInfluence(m, d))
		e.StdErr = s.stdErr
		e.Lower, e.Upper = s.interval(e.Value, confidence)
	}
	if d.Len() == 1 {
		e.warn("all samples of positive weight are equal; rarer outcomes may not have been seen")
	}
	if !finite(e.Lower) || !finite(e.Upper) {
		e.warn("the samples are too few or too extreme to bound the value on both sides")
	}
	for _, x := range []*float64{&e.StdErr, &e.Lower, &e.Upper} {
		if !finite(*x) {
			*x = math.NaN()
		}
	}
}

func (e *Estimate) warn(warning string) { e.Warnings = append(e.Warnings, warning) }

// tailStresser is a measure that rests on a lower tail but reads the rest too.
type tailStresser interface {
	stressedTail() (alpha float64, ok bool)
}

func warnings(m Measure, d Distribution) []string {
	var warnings []string
	if d.powers != nil && d.effective < fewSamples && d.effective < float64(d.samples) {
		warnings = append(warnings, fmt.Sprintf("the weights leave an effective sample size of %.3g from %d samples, so the error bar is unreliable", d.effective, d.samples))
	}
	alpha, ok := LowerTail(m)
	if stresser, stresses := m.(tailStresser); stresses {
		alpha, ok = stresser.stressedTail()
	}
	if !ok {
		return warnings
	}
	if alpha > 0.5 {
		warning := fmt.Sprintf("alpha is the mass of the lower tail, so %g means the worst %.6g%%", alpha, 100*alpha)
		if alpha < 1 {
			warning += fmt.Sprintf("; if a confidence level was meant, use alpha %.6g", 1-alpha)
		}
		warnings = append(warnings, warning)
	}
	if d.exact() {
		return warnings
	}
	if d.total < alpha*(1-1e-9) {
		warnings = append(warnings, fmt.Sprintf("the weights give a total mass of %.3g, which is less than alpha; the best value fills the rest of the tail", d.total))
	}
	squares, _ := d.tailSquares(alpha)
	share := min(alpha/d.total, 1)
	if count := share * share / squares; count < fewSamples*(1-1e-9) {
		size, noun := fmt.Sprintf("%.3g", count), "sample"
		if d.powers != nil {
			noun = "effective sample"
		}
		if size != "1" {
			noun += "s"
		}
		warnings = append(warnings, fmt.Sprintf("the worst %.6g%% holds only %s %s; with fewer than %d the value and its error bar are unreliable", 100*alpha, size, noun, fewSamples))
	}
	return warnings
}

func checkConfidence(confidence float64) error {
	if confidence > 0 && confidence < 1 {
		return nil
	}
	return fmt.Errorf("riskmeasures: confidence is %v; it must be in (0, 1), such as 0.95", confidence)
}
