package riskmeasures

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

const resamples = 2000

// Keys that keep these streams apart from each other and from those of episodes.
const (
	dealKey uint64 = 1<<63 + iota
	resampleKey
	holdoutKey
)

// bootstrap resamples paired samples with the same random numbers.
func (c *comparer) bootstrap(ctx context.Context) error {
	var first [][]float64
	for i := range c.samples {
		shifts, err := c.resample(ctx, i)
		if err != nil {
			return err
		}
		if i == 0 {
			first = shifts
		}
		for j, m := range c.measures {
			if shifts[j] == nil {
				continue
			}
			f := &c.fits[i][j]
			f.useResamples(shifts[j], c.config.Confidence)
			f.keepAboveFloor(m)
			if i > 0 && first[j] != nil {
				for b := range shifts[j] {
					shifts[j][b] -= first[j][b]
				}
				c.differences[i-1][j].useResamples(shifts[j], c.config.Confidence)
			}
		}
	}
	return nil
}

// resample returns how far each resample of sample i moves each measure, or nil for
// a measure that keeps the interval it has.
func (c *comparer) resample(ctx context.Context, i int) ([][]float64, error) {
	shifts := make([][]float64, len(c.measures))
	if c.distributions[i].samples < 2 {
		return shifts, nil
	}
	key, alike := uint64(i), c.samples[i:i+1]
	if c.samples[i].pairsWith(c.samples[0]) {
		key, alike = 0, slices.DeleteFunc(slices.Clone(c.samples), func(s Sample) bool { return !s.pairsWith(c.samples[0]) })
	}
	r := newResampler(c.samples[i], c.distributions[i], commonRuns(alike...), rng.New(c.config.Seed, dealKey, key))
	centres := make([]float64, len(c.measures))
	for j, m := range c.measures {
		if _, own := m.(Intervaler); !own {
			shifts[j], centres[j] = make([]float64, resamples), m.Value(readable(m, r.distribution(r.shares)))
		}
	}
	err := parallel.Each(ctx, c.config.Workers, resamples, func(_ context.Context, b int) (err error) {
		defer recoverMeasure(nil, &err)
		d := r.draw(rng.New(c.config.Seed, resampleKey, key, uint64(b)))
		for j, m := range c.measures {
			switch {
			case shifts[j] == nil:
			case d.Len() == 0:
				shifts[j][b] = math.NaN()
			default:
				shifts[j][b] = m.Value(readable(m, d)) - centres[j]
			}
		}
		return nil
	})
	return shifts, cmp.Or(ctx.Err(), err)
}

// useResamples replaces the error bar. The acceleration is a sixth of the skewness,
// and the levels are those of a t interval, since a resample cannot show how
// uncertain the variance is.
func (f *fit) useResamples(shifts []float64, confidence float64) {
	sorted := slices.DeleteFunc(slices.Clone(shifts), func(x float64) bool { return !finite(x) })
	n := float64(len(sorted))
	if lost := len(shifts) - len(sorted); float64(lost) > (1-confidence)/2*resamples {
		f.StdErr, f.Lower, f.Upper = math.NaN(), math.NaN(), math.NaN()
		f.warn(warning.NoErrorBar, "%d of %d resamples give no value, so there is no bootstrap interval; use more samples", lost, resamples)
		return
	}
	slices.Sort(sorted)
	f.StdErr = deviation(sorted)
	tie := 1e-9 * f.StdErr
	under, _ := slices.BinarySearch(sorted, -tie)
	notOver, _ := slices.BinarySearch(sorted, math.Nextafter(tie, math.Inf(1)))
	bias := distuv.UnitNormal.Quantile((float64(under+notOver)/2 + 0.5) / (n + 1))
	end := func(z float64) float64 {
		z += bias
		level := distuv.UnitNormal.CDF(bias + z/max(1-z*f.spread.skewness/6, 1e-9))
		return sorted[min(int(level*n), len(sorted)-1)]
	}
	t, stretch := f.spread.critical(confidence), 1.0
	if z := distuv.UnitNormal.Quantile((1 + confidence) / 2); f.spread.grouped {
		t, stretch = z, t/z // resamples of a few groups have no far tails to reach into
	}
	f.Lower, f.Upper = f.Value+stretch*min(end(-t), 0), f.Value+stretch*max(end(t), 0)
	f.markUndefined()
	if below((1-confidence)/2*n, 5) {
		f.warn(warning.Setting, "%d resamples are too few for a confidence of %g, so the interval may be too narrow; use a normal interval or a band", resamples, confidence)
	}
}

// deviation returns the standard deviation of sorted values, whose squares may be
// out of range.
func deviation(sorted []float64) float64 {
	_, exponent := math.Frexp(max(-sorted[0], sorted[len(sorted)-1]))
	scaled := make([]float64, len(sorted))
	for i, x := range sorted {
		scaled[i] = math.Ldexp(x, -exponent)
	}
	return math.Ldexp(stat.StdDev(scaled, nil), exponent)
}
