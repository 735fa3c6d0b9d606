package riskmeasures

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

// edges returns the measure of the worst and of the best distribution that the samples
// allow. The truth lies between them, except with probability miss.
type edges func(m Measure, miss float64) ([2]float64, error)

// band gives each estimate the measure of the band's edges. A difference takes the
// far ends of two bands that each miss half as often, which holds however the
// samples depend on each other.
func (c *comparer) band(ctx context.Context) error {
	miss := 1 - c.config.Confidence
	first := make([][2]float64, len(c.measures))
	for i := range c.samples {
		find, err := c.edgesOf(i)
		if err != nil {
			return &ComparisonError{i, -1, err}
		}
		for j, m := range c.measures {
			if err := roomToMeasure(ctx, c.distributions[i].Len()); err != nil {
				return err
			}
			f := &c.fits[i][j]
			ends, err := find(m, miss)
			if err != nil {
				return &ComparisonError{i, j, err}
			}
			f.useBand(ends[0], ends[1], c.bandCaveats(i, m))
			if len(c.samples) == 1 {
				continue
			}
			if ends, err = find(m, miss/2); err != nil {
				return &ComparisonError{i, j, err}
			}
			if i == 0 {
				first[j] = ends
			} else {
				c.differences[i-1][j].useBand(ends[0]-first[j][1], ends[1]-first[j][0], nil)
			}
		}
	}
	return nil
}

func (f *fit) useBand(lower, upper float64, caveats warning.List) {
	f.Lower, f.Upper = min(lower, f.Value), max(upper, f.Value)
	f.setCaveats(caveats)
	f.markUndefined()
}

func (c *comparer) bandCaveats(i int, m Measure) warning.List {
	s, d := c.samples[i], c.distributions[i]
	all := caveats(m, readable(m, d))
	if d.samples == 1 {
		all.Addf(warning.NoErrorBar, "there is only one sample, which gives no standard error")
	}
	if s.hasRatios() {
		mean := 0.0
		for _, w := range s.Weights {
			mean += w / float64(len(s.Weights))
		}
		if mean < 0.5 || mean > 1+4*mean*math.Sqrt(max(1/d.effective-1/float64(d.samples), 1e-12)) {
			all.Addf(warning.Propensities, "the mean weight is %.3g; a band takes the weights to be likelihood ratios, whose mean is 1, so check that they were not scaled", mean)
		}
	}
	return all
}

func (c *comparer) edgesOf(i int) (edges, error) {
	s, d, low, high := c.samples[i], c.distributions[i], c.config.Low, c.config.High
	for k, x := range s.Values {
		if (x < low || x > high) && (s.Weights == nil || s.Weights[k] > 0) {
			return nil, fmt.Errorf("riskmeasures: a return of %v is outside the bounds %v/%v; they must hold every possible return", x, low, high)
		}
	}
	switch {
	case d.exact():
		return func(m Measure, _ float64) ([2]float64, error) { return [2]float64{m.Value(d), m.Value(d)}, nil }, nil
	case s.hasRatios():
		return newRatioBand(s, low, high, rng.New(c.config.Seed, holdoutKey)).edges, nil
	}
	// The inequality of Dvoretzky, Kiefer and Wolfowitz has the constant 2, or 2e
	// for draws from several distributions.
	constant := 2.0
	if len(s.Strata) > 1 {
		constant *= math.E
	}
	return func(m Measure, miss float64) ([2]float64, error) {
		gap := min(math.Sqrt(math.Log(constant/miss)/(2*d.effective)), 1)
		return [2]float64{m.Value(d.moved(gap, low, slices.Backward)), m.Value(d.moved(gap, high, slices.All))}, nil
	}, nil
}

// moved returns the exact distribution in which the first so much mass, in the
// given order, has gone to the value x, which is at or beyond an end of d.
func (d Distribution) moved(mass, x float64, order func([]float64) iter.Seq2[int, float64]) Distribution {
	values := slices.Concat([]float64{x}, d.values, []float64{x})
	masses := slices.Concat([]float64{0}, d.masses, []float64{0})
	left := mass
	for i, have := range order(masses) {
		taken := min(have, left)
		masses[i], left = have-taken, left-taken
	}
	if x <= d.values[0] {
		masses[0] = mass
	} else {
		masses[len(masses)-1] = mass
	}
	return fromOrdered(values, masses)
}

// fromOrdered returns the exact distribution of masses that sum to 1, on values that
// are in order wherever they have mass. It reuses both slices.
func fromOrdered(values, masses []float64) Distribution {
	d := Distribution{values: values[:0], masses: masses[:0], total: 1}
	for i, mass := range masses {
		switch last := d.Len() - 1; {
		case mass <= 0:
		case last >= 0 && d.values[last] == values[i]:
			d.masses[last] += mass
		default:
			d.values, d.masses = append(d.values, values[i]), append(d.masses, mass)
		}
	}
	return d
}
