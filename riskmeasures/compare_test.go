package riskmeasures_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	rm "github.com/riskgym/riskgym/riskmeasures"
)

var justMean = []rm.Measure{rm.Mean{}}

func intervals(kind rm.IntervalKind) rm.IntervalConfig {
	return rm.IntervalConfig{Kind: kind, Confidence: 0.95, Low: -6, High: 4, Seed: 1}
}

func compare(tb testing.TB, config rm.IntervalConfig, measures []rm.Measure, samples ...rm.Sample) rm.Comparison {
	tb.Helper()
	got, err := rm.EvaluateSamples(tb.Context(), measures, samples, config)
	if err != nil {
		tb.Fatal(err)
	}
	return got
}

func TestDifferencesAndStrataByHand(t *testing.T) {
	a, b := rm.Sample{Values: []float64{1, 3, 20, 24}}, rm.Sample{Values: []float64{2, 5, 20, 29}}
	got := compare(t, intervals(rm.Normal), justMean, a, b, rm.Sample{Values: []float64{0, 2}})
	near(t, "difference", got.Differences[0][0].Value, 2, 1e-14)
	near(t, "paired", got.Differences[0][0].StdErr, stat.StdDev([]float64{1, 2, 0, 5}, nil)/2, 1e-14)
	near(t, "unpaired", got.Differences[1][0].StdErr, math.Sqrt(stat.Variance(a.Values, nil)/4+1), 1e-14)

	// The strata have variances 2 and 8.
	a.Strata = []int{2, 2}
	want := math.Sqrt(2*2+2*8) / 4
	near(t, "stratified", compare(t, intervals(rm.Normal), justMean, a).Estimates[0][0].StdErr, want, 1e-14)
	near(t, "resampled", compare(t, intervals(rm.Bootstrap), justMean, a).Estimates[0][0].StdErr, want, 0.05)
}

func TestBootstrapOfLargeSamples(t *testing.T) {
	values := draw(50_001, (*rand.Rand).NormFloat64)
	slices.Sort(values) // groups must not follow the order
	shifted, fours := make([]float64, len(values)), slices.Repeat([]float64{4}, len(values))
	for i, x := range values {
		shifted[i] = 1.5*x + 1
	}
	samples := []rm.Sample{{Values: values}, {Values: shifted}, {Values: values, Weights: fours, Weighting: rm.Counts}}
	config := intervals(rm.Bootstrap)
	config.Workers = 3
	got, unit := compare(t, config, justMean, samples...), 1/math.Sqrt(50_001)
	near(t, "plain", got.Estimates[0][0].StdErr/unit, 1, 0.1)
	near(t, "counted", got.Estimates[2][0].StdErr/unit*2, 1, 0.1)
	near(t, "paired", got.Differences[0][0].StdErr/unit*2, 1, 0.1)
	config.Workers = 1
	if again := compare(t, config, justMean, samples[0]); !reflect.DeepEqual(again.Estimates[0], got.Estimates[0]) {
		t.Errorf("one worker gives %v, and three %v", again.Estimates[0], got.Estimates[0])
	}
}

func TestBandsByHand(t *testing.T) {
	values := slices.Repeat([]float64{-1, 1}, 100)
	gap := math.Sqrt(math.Log(40) / 400)
	got := compare(t, intervals(rm.Band), justMean, rm.Sample{Values: values}).Estimates[0][0]
	near(t, "lower", got.Lower, -7*gap, 1e-12)
	near(t, "upper", got.Upper, 5*gap, 1e-12)

	// One point, two bounds, no variance, and 900 draws that are not held out.
	ones := slices.Repeat([]float64{1}, 1000)
	gap = 7 * math.Log(2/0.025) / (3 * 899)
	got = compare(t, intervals(rm.Band), justMean, rm.Sample{Values: ones, Weights: ones}).Estimates[0][0]
	near(t, "weighted lower", got.Lower, 1-7*gap, 1e-6)
	near(t, "weighted upper", got.Upper, 1+3*gap, 1e-6)
}

func TestVarianceIsNotNegative(t *testing.T) {
	for _, kind := range []rm.IntervalKind{rm.Normal, rm.Bootstrap} {
		got := compare(t, intervals(kind), []rm.Measure{rm.Variance{}}, rm.Sample{Values: []float64{0, 0, 0, 1, 9}}).Estimates[0][0]
		if !(got.Lower >= 0 && got.Lower < got.Value) {
			t.Errorf("kind %d: %+v", kind, got)
		}
	}
}

func TestEvaluateSamplesErrors(t *testing.T) {
	ones := slices.Repeat([]float64{1}, 1000)
	for _, c := range []struct {
		kind rm.IntervalKind
		m    rm.Measure
		s    rm.Sample
		want string
	}{
		{rm.Band, rm.Mean{}, rm.Sample{Values: []float64{0, 4.5}}, "4.5 is outside the bounds -6/4"},
		{rm.Band, rm.MeanStd{Penalty: 1}, rm.Sample{Values: ones}, "never fall"},
		{rm.Band, rm.Mean{}, rm.Sample{Values: ones, Weights: slices.Repeat([]float64{2}, 1000)}, "likelihood ratios"},
		{rm.Normal, rm.Mean{}, rm.Sample{Values: ones, Strata: []int{5, 5}}, "strata hold 10"},
		{rm.Bootstrap, rm.Mean{}, rm.Sample{}, "no samples"},
	} {
		_, err := rm.EvaluateSamples(t.Context(), []rm.Measure{c.m}, []rm.Sample{c.s}, intervals(c.kind))
		if _, placed := errors.AsType[*rm.ComparisonError](err); !placed || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// pairCoverage returns, for the mean, CVaR and CPT, the shares of intervals that
// hold the truth for the law, and for its difference from a correlated one.
func pairCoverage(tb testing.TB, kind rm.IntervalKind, l law, s sampling, repeats int) (single, paired [3]float64) {
	other := law{reward: func(z float64) float64 { return l.reward(z) / 2 }}
	measures := []rm.Measure{rm.Mean{}, rm.CVaR{Alpha: 0.05}, rm.DefaultCPT()}
	var truths, gaps [3]float64
	for j, m := range measures {
		truths[j] = m.Value(l.exact(tb))
		gaps[j] = m.Value(other.exact(tb)) - truths[j]
	}
	r, config := rand.New(rand.NewPCG(2, uint64(repeats))), intervals(kind)
	a, b := rm.Sample{Values: make([]float64, s.n), Weighting: s.kind}, rm.Sample{Values: make([]float64, s.n), Weighting: s.kind}
	if s.shift != 0 {
		a.Weights, b.Weights = make([]float64, s.n), make([]float64, s.n)
	}
	for range repeats {
		for i := range s.n {
			u := r.NormFloat64()
			x, y := s.shift+u, s.shift+0.8*u+0.6*r.NormFloat64()
			a.Values[i], b.Values[i] = l.reward(x), other.reward(y)
			if s.shift != 0 {
				a.Weights[i], b.Weights[i] = math.Exp(s.shift*(s.shift/2-x)), math.Exp(s.shift*(s.shift/2-y))
			}
		}
		config.Seed++
		got := compare(tb, config, measures, a, b)
		for j := range measures {
			single[j] += holds(got.Estimates[0][j], truths[j]) / float64(repeats)
			paired[j] += holds(got.Differences[0][j], gaps[j]) / float64(repeats)
		}
	}
	return single, paired
}

func holds(e rm.Estimate, truth float64) float64 {
	if e.Lower <= truth && truth <= e.Upper {
		return 1
	}
	return 0
}

var kinds = []struct {
	name    string
	kind    rm.IntervalKind
	repeats int
}{{"normal", rm.Normal, 1000}, {"bootstrap", rm.Bootstrap, 40}, {"band", rm.Band, 200}}

func TestEveryKindCovers(t *testing.T) {
	for _, k := range kinds {
		for _, s := range samplings {
			t.Run(k.name+"/"+s.name, func(t *testing.T) {
				t.Parallel()
				least, most := 0.92, 0.98
				switch k.kind {
				case rm.Normal:
				case rm.Bootstrap:
					least, most = 0.95-3*math.Sqrt(0.95*0.05/float64(k.repeats)), 1.01
				case rm.Band:
					least, most = 0.95, 1.01
				}
				single, paired := pairCoverage(t, k.kind, laws[2], s, k.repeats)
				if all := append(single[:], paired[:]...); slices.Min(all) < least || slices.Max(all) > most {
					t.Errorf("coverage is %.3f, and of differences %.3f", single, paired)
				}
			})
		}
	}
}

// BenchmarkKinds reports the percentage of 95% intervals that hold the truth.
func BenchmarkKinds(b *testing.B) {
	for _, k := range kinds {
		for _, s := range samplings {
			b.Run(k.name+"/"+s.name, func(b *testing.B) {
				single, paired := pairCoverage(b, k.kind, laws[2], s, b.N)
				for j := range single {
					b.ReportMetric(100*single[j], covered[j].name+"-%")
					b.ReportMetric(100*paired[j], covered[j].name+"-difference-%")
				}
			})
		}
	}
}

func BenchmarkMillionSamples(b *testing.B) {
	s := rm.Sample{Values: draw(1e6, (*rand.Rand).Float64)}
	for _, k := range kinds {
		b.Run(k.name, func(b *testing.B) {
			for b.Loop() {
				compare(b, intervals(k.kind), []rm.Measure{rm.Mean{}, rm.CVaR{Alpha: 0.05}, rm.DefaultCPT()}, s)
			}
		})
	}
}

func ExampleEvaluateSamples() {
	before := rm.Sample{Values: []float64{10, 52, 31, 77}}
	after := rm.Sample{Values: []float64{12, 53, 34, 79}} // on the same random numbers
	got, err := rm.EvaluateSamples(context.Background(), []rm.Measure{rm.Mean{}}, []rm.Sample{before, after}, rm.DefaultIntervalConfig())
	if err != nil {
		log.Fatal(err)
	}
	gain := got.Differences[0][0]
	fmt.Printf("%.1f ± %.1f\n", gain.Value, gain.StdErr)
	// Output: 2.0 ± 0.4
}
