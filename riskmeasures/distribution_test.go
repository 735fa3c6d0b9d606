package riskmeasures_test

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	rm "github.com/riskgym/riskgym/riskmeasures"
)

func sampled(tb testing.TB, values ...float64) rm.Distribution {
	tb.Helper()
	d, err := rm.FromSamples(values)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

func weighted(tb testing.TB, values, weights []float64, kind rm.Weighting) rm.Distribution {
	tb.Helper()
	d, err := rm.FromWeights(values, weights, kind)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s is %.12g, want %.12g ± %.2g", what, got, want, tolerance)
	}
}

func draw(n int, next func(*rand.Rand) float64) []float64 {
	r := rand.New(rand.NewPCG(7, uint64(n)))
	values := make([]float64, n)
	for i := range values {
		values[i] = next(r)
	}
	return values
}

func fewValues(r *rand.Rand) float64 { return float64(r.IntN(20)-10) / 3 }

func TestAtomsAgreeWithAMap(t *testing.T) {
	for name, next := range map[string]func(*rand.Rand) float64{
		"few":       fewValues,
		"normal":    (*rand.Rand).NormFloat64,
		"any scale": func(r *rand.Rand) float64 { return math.Ldexp(r.NormFloat64(), r.IntN(2090)-1080) },
		"adjacent":  func(r *rand.Rand) float64 { return 1 + float64(r.IntN(50000))*0x1p-52 },
		"half zero": func(r *rand.Rand) float64 { return r.NormFloat64() * float64(r.IntN(2)) },
	} {
		for _, n := range []int{1, 2, 30, 1000, 140000} {
			values := draw(n, next)
			before := slices.Clone(values)
			weights := make([]float64, n)
			counts, sums, total := map[float64]float64{}, map[float64]float64{}, 0.0
			for i, x := range values {
				weights[i] = float64((i + 1) % 4)
				counts[x]++
				if weights[i] > 0 {
					sums[x] += weights[i]
					total += weights[i]
				}
			}
			check := func(d rm.Distribution, want map[float64]float64, total float64) {
				if !slices.Equal(d.Values(), slices.Sorted(maps.Keys(want))) {
					t.Fatalf("%s, n = %d: wrong values", name, n)
				}
				for i, x := range d.Values() {
					if math.Abs(d.Masses()[i]*total/want[x]-1) > 1e-14 || x == 0 && math.Signbit(x) {
						t.Fatalf("%s, n = %d: %v has mass %v, want %v", name, n, x, d.Masses()[i], want[x]/total)
					}
				}
			}
			check(sampled(t, values...), counts, float64(n))
			check(weighted(t, values, weights, rm.Importance), sums, total)
			if !slices.Equal(values, before) {
				t.Fatalf("%s, n = %d: the input changed", name, n)
			}
		}
	}
}

func TestWeightings(t *testing.T) {
	for kind, want := range map[rm.Weighting]struct{ samples, effective, total, mean float64 }{
		rm.Importance:    {3, 1.6, 1, 1.75},
		rm.Counts:        {4, 4, 1, 1.75},
		rm.Probabilities: {0, 0, 1, 1.75},
		rm.Unnormalized:  {3, 1.6, 4.0 / 3, 7.0 / 3},
	} {
		d := weighted(t, []float64{2, -9, 1}, []float64{3, 0, 1}, kind)
		near(t, "samples", float64(d.Samples()), want.samples, 0)
		near(t, "effective size", d.EffectiveSize(), want.effective, 1e-14)
		near(t, "total", d.Total(), want.total, 1e-14)
		near(t, "mean", d.Mean(), want.mean, 1e-14)
		near(t, "normalised mean", d.Normalized().Mean(), 1.75, 1e-14)
	}
	for _, w := range []float64{math.MaxFloat64, math.SmallestNonzeroFloat64} {
		d := weighted(t, []float64{0, 10}, []float64{w, w}, rm.Importance)
		near(t, "mean under extreme weights", d.Mean(), 5, 0)
		near(t, "effective size under extreme weights", d.EffectiveSize(), 2, 0)
	}
}

func TestBadSamplesAreNamed(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		values, weights []float64
		kind            rm.Weighting
		index           int
		message         string
	}{
		{nil, nil, rm.Importance, -1, "no samples"},
		{[]float64{1, nan}, nil, rm.Importance, 1, "NaN"},
		{[]float64{1, 2, -inf}, nil, rm.Importance, 2, "-Inf"},
		{[]float64{inf, 2}, []float64{0, 1}, rm.Importance, 0, "+Inf"},
		{[]float64{1, 2}, []float64{1, -1}, rm.Probabilities, 1, "weight is -1"},
		{[]float64{1, 2}, []float64{nan, 1}, rm.Unnormalized, 0, "weight is NaN"},
		{[]float64{1, 2}, []float64{1, 0.5}, rm.Counts, 1, "whole number"},
		{[]float64{1, 2}, []float64{1, 1e300}, rm.Counts, -1, "too many"},
		{[]float64{1, 2}, []float64{0, 0}, rm.Importance, -1, "sum to 0"},
		{[]float64{1, 2}, []float64{1}, rm.Importance, -1, "2 values but 1"},
		{[]float64{1}, []float64{1}, 9, -1, "unknown weighting"},
	} {
		_, err := rm.FromWeights(c.values, c.weights, c.kind)
		if c.weights == nil {
			_, err = rm.FromSamples(c.values)
		}
		index := -1
		if bad := (*rm.SampleError)(nil); errors.As(err, &bad) {
			index = bad.Index
		}
		if err == nil || !strings.Contains(err.Error(), c.message) || index != c.index {
			t.Errorf("%v, %v: got %v, want %q at %d", c.values, c.weights, err, c.message, c.index)
		}
	}
}

func TestQuantileForgivesRounding(t *testing.T) {
	d := weighted(t, []float64{-50, -1, 0, 1}, []float64{0.003, 0.097, 0.12, 0.78}, rm.Probabilities)
	near(t, "quantile on an edge", d.Quantile(0.1), -1, 0)
	var ranks []float64
	for n := 1.0; n <= 100; n++ {
		ranks = append(ranks, n)
		for _, k := range ranks {
			near(t, "order statistic", sampled(t, ranks...).Quantile(k/n), k, 0)
		}
	}
	rare := weighted(t, []float64{0, 1}, []float64{1, 1e-30}, rm.Probabilities)
	near(t, "quantile 1", rare.Quantile(1), 1, 0)
}

// BenchmarkFromSamples builds a distribution, beside the standard library's sort.
func BenchmarkFromSamples(b *testing.B) {
	for _, c := range []struct {
		name string
		n    int
		next func(*rand.Rand) float64
	}{{"few1k", 1000, fewValues}, {"normal1k", 1000, (*rand.Rand).NormFloat64}, {"normal10M", 1e7, (*rand.Rand).NormFloat64}} {
		values := draw(c.n, c.next)
		b.Run(c.name+"/build", func(b *testing.B) {
			for b.Loop() {
				sampled(b, values...)
			}
		})
		b.Run(c.name+"/sort", func(b *testing.B) {
			for b.Loop() {
				slices.Sort(slices.Clone(values))
			}
		})
	}
}
