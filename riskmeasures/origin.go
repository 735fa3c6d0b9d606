package riskmeasures

import (
	"errors"

	"github.com/riskgym/riskgym/warning"
)

// Origin is what made a [Sample]. It knows what the numbers alone cannot show, such as
// that the log behind them lacks an action, and has its say in every estimate from them.
type Origin interface {
	// Check returns an error if that kind of interval would not hold.
	Check(kind IntervalKind) error

	// Review returns the caveats of an estimate of m on the sample's distribution,
	// given those that the numbers show.
	Review(m Measure, d Distribution, shown warning.List) warning.List
}

// ErrMeanOnly is the cause when more than the mean is asked of a [Sample] that is MeanOnly.
var ErrMeanOnly = errors.New("riskmeasures: the sample gives only the mean, with a normal or bootstrap interval, as its values are not returns; " +
	"with per-decision weights, weigh whole episodes instead")

// check returns an error if the sample cannot give that kind of interval.
func (s Sample) check(kind IntervalKind) error {
	switch {
	case s.MeanOnly && kind == Band:
		return ErrMeanOnly
	case s.dependent() && kind == Band:
		return errDependentBand
	case s.Origin != nil:
		return s.Origin.Check(kind)
	}
	return nil
}

// label passes on to d what the sample says of itself. Values that are not returns are
// hidden, so that no measure can read them but through [Distribution.Mean].
func (s Sample) label(d Distribution) Distribution {
	if d.origin = s.Origin; !s.MeanOnly {
		return d
	}
	return Distribution{terms: &d, origin: s.Origin, total: d.total, samples: d.samples, effective: d.effective}
}

// review lets the origin of d, if it has one, have its say in an estimate of m.
func (e *Estimate) review(m Measure, d Distribution) {
	if d.origin != nil {
		e.setCaveats(d.origin.Review(m, d, e.Caveats))
	}
}
