package riskmeasures

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/warning"
)

// Effective numbers of samples below which an estimate comes with a warning.
const (
	enoughSamples = 50 // in the tail, for intervals to keep their confidence
	fewSamples    = 10 // for the value to mean much
)

// tailStresser is a measure that rests on a lower tail but reads the rest too.
type tailStresser interface {
	stressedTail() (alpha float64, ok bool)
}

func tailOf(m Measure) (alpha float64, ok bool) {
	if stresser, stresses := m.(tailStresser); stresses {
		return stresser.stressedTail()
	}
	return LowerTail(m)
}

// tailSize returns the effective number of samples in the worst alpha of the mass,
// or 0 if d is exact.
func (d Distribution) tailSize(alpha float64) float64 {
	if d.exact() {
		return 0
	}
	squares, _ := d.tailSquares(alpha)
	share := min(alpha/d.total, 1)
	if squares == 0 { // alpha is so small that they underflow
		return 0
	}
	return share * (share / squares)
}

func below(count, limit float64) bool { return count < limit*(1-1e-9) }

func fewInTail(m Measure, d Distribution) bool {
	alpha, ok := tailOf(m)
	return ok && below(d.tailSize(alpha), enoughSamples)
}

func (e *Estimate) warn(kind warning.Kind, format string, args ...any) {
	e.Caveats.Addf(kind, format, args...)
	e.setCaveats(e.Caveats)
}

func (e *Estimate) setCaveats(all warning.List) { e.Caveats, e.Warnings = all, all.Messages() }

// caveats returns the warnings that hold for any kind of interval.
func caveats(m Measure, d Distribution) (all warning.List) {
	if d.powers != nil && d.effective < fewSamples && d.effective < float64(d.samples) {
		all.Addf(warning.UnevenWeights, "the weights leave an effective sample size of %.3g from %d samples, so the error bar is unreliable", d.effective, d.samples)
	}
	alpha, ok := tailOf(m)
	if !ok {
		return all
	}
	if alpha > 0.5 {
		message := fmt.Sprintf("alpha is the mass of the lower tail, so %g means the worst %.6g%%", alpha, 100*alpha)
		if alpha < 1 {
			message += fmt.Sprintf("; if a confidence level was meant, use alpha %.6g", 1-alpha)
		}
		all.Addf(warning.Setting, "%s", message)
	}
	if d.exact() {
		return all
	}
	if below(d.total, alpha) {
		all.Addf(warning.UnevenWeights, "the weights give a total mass of %.3g, which is less than alpha; the best value fills the rest of the tail", d.total)
	}
	if fewInTail(m, d) {
		all.Addf(warning.ThinTail, "%s", thinTail(d, alpha))
	}
	return all
}

func thinTail(d Distribution, alpha float64) string {
	count := d.tailSize(alpha)
	size, noun := fmt.Sprintf("%.3g", count), "sample"
	if d.powers != nil {
		noun = "effective sample"
	}
	if size != "1" {
		noun += "s"
	}
	effect := fmt.Sprintf("with fewer than %d the error bar may be too narrow", enoughSamples)
	if below(count, fewSamples) {
		effect = fmt.Sprintf("with fewer than %d the value and its error bar are unreliable", fewSamples)
	}
	remedy := "a larger alpha"
	if needed := math.Ceil(float64(d.samples) * enoughSamples / count * (1 - 1e-9)); needed < 1e15 {
		remedy = fmt.Sprintf("about %.0f samples, or %s", needed, remedy)
	}
	return fmt.Sprintf("the worst %.6g%% holds only %s %s; %s: use %s", 100*alpha, size, noun, effect, remedy)
}

// warnOfExtremes warns if a few samples make up most of the variance. That is how a
// heavy tail shows, in the returns, in the weights or in the measure's influence.
func (e *Estimate) warnOfExtremes(s spread) {
	const advice = "rarer outcomes that were not seen can put the true value well outside it: " + unseenRemedy
	switch {
	case s.light: // a small sample, or a small tail, has few carriers and grows fast from 0 whatever its shape
	case s.carriers > 0 && below(s.carriers, fewSamples):
		e.warn(warning.HeavyTail, "the error bar rests on a few extreme samples (effectively %.2g); %s", s.carriers, advice)
	case s.heavy:
		e.warn(warning.HeavyTail, "the error bar rests on extreme samples from a heavy tail; %s", advice)
	}
}
