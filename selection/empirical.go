package selection

import (
	"errors"
	"math"
	"slices"

	"github.com/riskgym/riskgym/riskmeasures"
)

// Empirical assumes no family of distributions. The value is a risk measure of the
// outcomes, and its variance comes from the measure's influence.
type Empirical struct {
	Measure riskmeasures.Measure
}

// A fit sorts the sample. At this pace all of them cost five times the last.
func (Empirical) pace() int           { return 4 }
func (Empirical) keep() bool          { return true }
func (Empirical) admit(float64) error { return nil }

func (m Empirical) validate() error {
	if m.Measure == nil {
		return errors.New("its Empirical model has no Measure")
	}
	return riskmeasures.Validate(m.Measure)
}

func (m Empirical) checkObjective() error { return riskmeasures.CheckObjective(m.Measure) }

const (
	confidence = 0.95
	reach      = 1.959963984540054 // of such an interval, in standard errors
)

func (m Empirical) fit(s *sample) (fit, error) {
	d, err := riskmeasures.FromSamples(s.outcomes)
	if err != nil {
		return fit{}, err
	}
	e, err := riskmeasures.Evaluate(m.Measure, d, confidence)
	if err != nil {
		return fit{}, err
	}
	// Where the samples are too few for an error bar, as when a tail holds under
	// two, the value is taken to be no surer than a single outcome.
	stdErr, down, up := e.StdErr, (e.Value-e.Lower)/reach, (e.Upper-e.Value)/reach
	alpha, tail := riskmeasures.LowerTail(m.Measure)
	for _, x := range []*float64{&stdErr, &down, &up} {
		if !finite(*x) {
			*x = s.deviation()
		} else if tail && alpha*float64(s.n) < 2 {
			*x = max(*x, s.deviation())
		}
	}
	return fit{
		point:   point{e.Value, stdErr},
		mean:    point{s.mean, s.deviation() / math.Sqrt(float64(s.n))},
		belief:  func() belief { return splitNormal(e.Value, down, up) },
		caveats: e.Caveats,
	}, nil
}

// unseen returns the belief about a value whose sample shows no error. One more
// outcome could be as low or as high as any alternative has given, and the change
// that it would make stands for the reach of the interval.
func (m Empirical) unseen(s *sample, value, low, high float64) belief {
	change := func(x float64) float64 {
		d, err := riskmeasures.FromSamples(append(slices.Clip(s.outcomes), x))
		if err != nil {
			return 0
		}
		return m.Measure.Value(d) - value
	}
	a, b := change(low), change(high)
	return splitNormal(value, -min(a, b, 0)/reach, max(a, b, 0)/reach)
}
