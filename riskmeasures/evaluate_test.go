package riskmeasures_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	rm "github.com/riskgym/riskgym/riskmeasures"
)

func evaluate(tb testing.TB, m rm.Measure, d rm.Distribution) rm.Estimate {
	tb.Helper()
	e, err := rm.Evaluate(m, d, 0.95)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

func TestStandardErrorsByHand(t *testing.T) {
	values, weights := []float64{-4, -4, 1, 2, 7, 3}, []float64{0.2, 0.5, 1.6, 3, 0, 1}
	plain := func(terms ...float64) float64 { return stat.StdDev(terms, nil) / math.Sqrt(float64(len(terms))) }
	d := weighted(t, values, weights, rm.Unnormalized)
	near(t, "mean", evaluate(t, rm.Mean{}, sampled(t, values...)).StdErr, plain(values...), 1e-14)
	near(t, "counted mean", evaluate(t, rm.Mean{}, weighted(t, []float64{1, 5}, []float64{3, 1}, rm.Counts)).StdErr, plain(1, 1, 1, 5), 1e-14)
	near(t, "unnormalised mean", evaluate(t, rm.Mean{}, d).StdErr, plain(-0.8, -2, 1.6, 6, 0, 3), 1e-14)
	near(t, "unnormalised CVaR", evaluate(t, rm.CVaR{Alpha: 0.25}, d).StdErr, plain(-4, -10, 0, 0, 0, 0), 1e-14)

	// Shares 1/4 and 3/4 around the mean 3, and an effective size counted as 2.
	d = weighted(t, []float64{0, 4}, []float64{1, 3}, rm.Importance)
	near(t, "self-normalised mean", evaluate(t, rm.Mean{}, d).StdErr, math.Sqrt(2*(9.0/16+9.0/16)), 1e-14)
}

func TestOwnIntervals(t *testing.T) {
	ranks := make([]float64, 100)
	for i := range ranks {
		ranks[i] = float64(i + 1)
	}
	d := sampled(t, ranks...)
	// The textbook interval for the median of 100, and Wilson's for 0 of 100.
	median := evaluate(t, rm.VaR{Alpha: 0.5}, d)
	near(t, "lower rank", median.Lower, 40, 0)
	near(t, "upper rank", median.Upper, 61, 0)
	near(t, "upper chance", evaluate(t, rm.Chance{Above: 200}, d).Upper, 0.037, 1e-4)
	if e := evaluate(t, rm.VaR{Alpha: 0.01}, d); !math.IsNaN(e.Lower) || math.IsNaN(e.Upper) {
		t.Errorf("100 samples cannot bound the 1%% quantile from below, but got %+v", e)
	}
}

func TestExactAndEqualSamplesHaveNoWidth(t *testing.T) {
	exact, equal := weighted(t, []float64{-1, 3}, []float64{0.1, 0.9}, rm.Probabilities), sampled(t, 0.1, 0.1, 0.1)
	for _, m := range builtIn {
		for _, d := range []rm.Distribution{exact, equal} {
			e := evaluate(t, m.Measure, d)
			warned := strings.Contains(strings.Join(e.Warnings, "\n"), "all samples are equal")
			if e.StdErr != 0 || e.Lower != e.Value || e.Upper != e.Value || warned != (d.Samples() > 0) {
				t.Errorf("%s of %v: %+v", m.name, d.Values(), e)
			}
		}
		if m.name != "variance" && m.name != "chance" && m.name != "cpt" {
			near(t, m.name+" of equal samples", m.Value(equal), 0.1, 0)
		}
	}
}

func TestWarnings(t *testing.T) {
	hundred := sampled(t, draw(100, (*rand.Rand).NormFloat64)...)
	for _, c := range []struct {
		m    rm.Measure
		d    rm.Distribution
		want string
	}{
		{rm.VaR{Alpha: 0.5}, hundred, ""},
		{rm.CVaR{Alpha: 0.49}, hundred, "only 49 samples; with fewer than 50"},
		{rm.CVaR{Alpha: 0.1}, hundred, "may be too narrow: use about 500 samples"},
		{rm.CVaR{Alpha: 0.09}, hundred, "the value and its error bar are unreliable"},
		{rm.CVaR{Alpha: 0.05}, hundred, "worst 5% holds only 5 samples"},
		{rm.VaR{Alpha: 0.01}, hundred, "only 1 sample;"},
		{rm.CVaR{Alpha: 1e-320}, hundred, "unreliable: use a larger alpha"},
		{rm.EVaR{Alpha: 0.07}, hundred, "only 7 samples"},
		{rm.MeanCVaR{Alpha: 0.09, Mix: 0.5}, hundred, "only 9 samples"},
		{rm.CVaR{Alpha: 0.95}, hundred, "use alpha 0.05"},
		{rm.Mean{}, sampled(t, 1), "only one sample"},
		{rm.Mean{}, weighted(t, []float64{0, 4}, []float64{1, 3}, rm.Importance), "effective sample size of 1.6"},
		{rm.CVaR{Alpha: 0.5}, weighted(t, []float64{0, 1, 4}, []float64{1, 3, 4}, rm.Importance), "only 1.6 effective samples"},
		{rm.CVaR{Alpha: 0.5}, weighted(t, []float64{0, 4}, []float64{0.1, 0.3}, rm.Unnormalized), "total mass of 0.2"},
	} {
		got := strings.Join(evaluate(t, c.m, c.d).Warnings, "\n")
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%T%+[1]v warns %q, want %q", c.m, got, c.want)
		}
	}
}

func TestEvaluateErrors(t *testing.T) {
	d := sampled(t, 1, 2)
	for _, c := range []struct {
		m          rm.Measure
		d          rm.Distribution
		confidence float64
		want       string
	}{
		{rm.Mean{}, d, 95, "confidence is 95"},
		{rm.Mean{}, rm.Distribution{}, 0.95, "no samples"},
		{rm.CVaR{Alpha: 5}, d, 0.95, "alpha is 5"},
		{rm.Variance{}, sampled(t, -1e200, 1e200), 0.95, "+Inf"},
		{valueOnly(func(rm.Distribution) float64 { return math.NaN() }), d, 0.95, "NaN"},
		{valueOnly(func(rm.Distribution) float64 { panic("broken") }), d, 0.95, "panicked: broken"},
	} {
		if _, err := rm.Evaluate(c.m, c.d, c.confidence); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func BenchmarkEvaluate(b *testing.B) {
	d := sampled(b, draw(1e6, (*rand.Rand).NormFloat64)...)
	for _, m := range covered {
		b.Run(m.name, func(b *testing.B) {
			for b.Loop() {
				evaluate(b, m.Measure, d)
			}
		})
	}
}
