package riskgym_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/internal/testkit/must"
	rm "github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

// A process draws rows that depend on each other, and declares how.
type process struct {
	name   string
	alpha  float64
	draw   func(r *rng.Stream) rm.Sample
	truths func(alpha float64) []float64 // of the mean, CVaR and VaR
}

func normalTruths(alpha float64) []float64 {
	z := distuv.UnitNormal.Quantile(alpha)
	return []float64{0, -distuv.UnitNormal.Prob(z) / alpha, z}
}

// customers have standard normal rows, of whose variance they share a part.
func customers(name string, count int, size func(customer int) int, shared float64) process {
	return process{name, 0.1, func(r *rng.Stream) (s rm.Sample) {
		for c := range count {
			own := math.Sqrt(shared) * r.NormFloat64()
			for range size(c) {
				s.Values, s.Clusters = append(s.Values, own+math.Sqrt(1-shared)*r.NormFloat64()), append(s.Clusters, int32(c))
			}
		}
		return s
	}, normalTruths}
}

func each(rows int) func(int) int { return func(int) int { return rows } }

func autoregression(name string, n int, coefficient float64) process {
	return process{name, 0.05, func(r *rng.Stream) rm.Sample {
		s, x := rm.Sample{Serial: true}, r.NormFloat64()
		for range n {
			x = coefficient*x + math.Sqrt(1-coefficient*coefficient)*r.NormFloat64()
			s.Values = append(s.Values, x)
		}
		return s
	}, normalTruths}
}

func garchSeries(n int, r *rng.Stream) []float64 {
	const burnIn = 1000
	values, variance := make([]float64, n+burnIn), 1.0
	for i := range values {
		values[i] = math.Sqrt(variance) * r.NormFloat64()
		variance = 0.01 + 0.09*values[i]*values[i] + 0.9*variance
	}
	return values[burnIn:]
}

func garch(name string, n int) process {
	return process{name, 0.05, func(r *rng.Stream) rm.Sample { return rm.Sample{Values: garchSeries(n, r), Serial: true} },
		func(alpha float64) []float64 {
			d := must.Get(rm.FromSamples(garchSeries(10_000_000, rng.New(0))))
			return []float64{0, rm.CVaR{Alpha: alpha}.Value(d), d.Quantile(alpha)}
		}}
}

var processes = []process{
	customers("200x20", 200, each(20), 0.5),
	autoregression("ar0.5", 2500, 0.5),
	customers("1000x3", 1000, each(3), 0.3),
	customers("30x100", 30, each(100), 0.1),
	customers("12x200", 12, each(200), 0.3),
	customers("zipf", 300, func(c int) int { return 1 + 600/(c+1) }, 0.3),
	autoregression("ar0.2", 2500, 0.2),
	autoregression("ar0.8", 2500, 0.8),
	autoregression("ar0.95", 10_000, 0.95),
	garch("garch2500", 2500),
	garch("garch25000", 25_000),
}

// shares holds how often each named thing happened.
type shares map[string]float64

// note records, for the mean, CVaR and VaR, whether the interval covered, and whether it missed with no warning.
func (s shares) note(prefix string, got riskgym.Result, estimates []riskgym.Estimate, truths []float64, repeats int) {
	count := func(name string, happened bool) {
		if s[prefix+name] += 0; happened {
			s[prefix+name] += 1 / float64(repeats)
		}
	}
	count("warned", len(got.Warnings) > 0)
	for m, e := range estimates {
		name, covered := []string{"mean", "cvar", "var"}[m], !(e.Lower > truths[m] || e.Upper < truths[m] || math.IsNaN(e.Lower) && math.IsNaN(e.Upper))
		count(name, covered)
		count(name+"-silent", !covered && len(got.Warnings) == 0)
	}
}

func (s shares) report(b *testing.B) {
	for name, share := range s {
		b.ReportMetric(100*share, name+"%")
	}
}

// check allows three standard errors on the targets: 92% covered if declared, and 8% missed in silence if not.
func (s shares) check(t *testing.T, repeats int) {
	slack := 3 * math.Sqrt(0.92*0.08/float64(repeats))
	for _, m := range []string{"mean", "cvar"} {
		if s[m] < 0.92-slack || s["undeclared-"+m+"-silent"] > 0.08+slack || s["undeclared-mean"] > 0.92-slack {
			t.Errorf("%s: %.2v", m, s)
		}
	}
}

func (p process) measure(tb testing.TB, repeats int, kind rm.IntervalKind) shares {
	s, truths := shares{}, p.truths(p.alpha)
	options := riskgym.Options{Also: []rm.Measure{rm.CVaR{Alpha: p.alpha}, rm.VaR{Alpha: p.alpha}}, Interval: rm.IntervalConfig{Kind: kind}}
	for i := range repeats {
		sample := p.draw(rng.New(1, uint64(i)))
		got := must.Get(riskgym.Risk(tb.Context(), sample, rm.Mean{}, options))
		if s.note("", got, got.Policies[0].Estimates, truths, repeats); kind == rm.Normal {
			got = must.Get(riskgym.Risk(tb.Context(), rm.Sample{Values: sample.Values}, rm.Mean{}, options))
			s.note("undeclared-", got, got.Policies[0].Estimates, truths, repeats)
		}
	}
	return s
}

func BenchmarkDependentRows(b *testing.B) {
	for _, p := range processes {
		b.Run(p.name, func(b *testing.B) { p.measure(b, b.N, rm.Normal).report(b) })
	}
}

func BenchmarkDependentBootstrap(b *testing.B) {
	for _, p := range []process{processes[1], processes[3], processes[5]} {
		b.Run(p.name, func(b *testing.B) { p.measure(b, b.N, rm.Bootstrap).report(b) })
	}
}

func TestDependentRowsAreCoveredOrWarnedOf(t *testing.T) {
	for _, p := range processes[:2] {
		t.Run(p.name, func(t *testing.T) { p.measure(t, 200, rm.Normal).check(t, 200) })
	}
}

func TestShortGARCHIsWarnedOf(t *testing.T) {
	for _, serial := range []bool{false, true} {
		warned := 0
		for i := range uint64(50) {
			sample := rm.Sample{Values: garchSeries(2500, rng.New(2, i)), Serial: serial}
			if must.Get(riskgym.Risk(t.Context(), sample, rm.CVaR{Alpha: 0.05}, riskgym.Options{})).Warnings.Has(warning.Dependent) {
				warned++
			}
		}
		if warned < 35 {
			t.Errorf("with Serial %v, %d of 50 series got the warning", serial, warned)
		}
	}
}

func TestSortedRowsAreNotCalledDependent(t *testing.T) {
	values := garchSeries(2500, rng.New(3))
	slices.Sort(values)
	if got := must.Get(riskgym.Risk(t.Context(), rm.Sample{Values: values}, rm.Mean{}, riskgym.Options{})); got.Warnings.Has(warning.Dependent) {
		t.Error(got.Warnings)
	}
}

// warnedShare returns how often independent samples get any warning.
func warnedShare(tb testing.TB, repeats, n int, draw func(*rng.Stream) float64, measures ...rm.Measure) (share float64) {
	values := make([]float64, n)
	for i := range repeats {
		r := rng.New(4, uint64(n), uint64(i))
		for k := range values {
			values[k] = draw(r)
		}
		if len(must.Get(riskgym.Risk(tb.Context(), rm.Sample{Values: values}, measures[0], riskgym.Options{Also: measures[1:]})).Warnings) > 0 {
			share += 1 / float64(repeats)
		}
	}
	return share
}

// defaultMeasures leaves out CPT for samples so small that it always warns of losses that they may lack.
func defaultMeasures(n int) []rm.Measure {
	measures := []rm.Measure{rm.Mean{}, rm.VaR{Alpha: 0.05}, rm.CVaR{Alpha: 0.05}, rm.DefaultCPT()}
	if n < 2500 {
		return measures[:3]
	}
	return measures
}

func paretoLoss(r *rng.Stream) float64 { return -math.Pow(1-r.Float64(), -0.5) }

func BenchmarkWarnings(b *testing.B) {
	for _, c := range []struct {
		name string
		draw func(*rng.Stream) float64
	}{
		{"normal", (*rng.Stream).NormFloat64},
		{"ten-dice", func(r *rng.Stream) (sum float64) {
			for range 10 {
				sum += float64(r.IntN(6))
			}
			return sum
		}},
		{"exponential", func(r *rng.Stream) float64 { return math.Log(1 - r.Float64()) }},
		{"lognormal", func(r *rng.Stream) float64 { return -math.Exp(r.NormFloat64()) }},
		{"student3", func(r *rng.Stream) float64 { return distuv.StudentsT{Sigma: 1, Nu: 3, Src: r}.Rand() }},
		{"pareto2", paretoLoss},
	} {
		b.Run(c.name, func(b *testing.B) {
			for name, n := range map[string]int{"1000": 1000, "1500": 1500, "2500": 2500, "10000": 10_000} {
				b.ReportMetric(100*warnedShare(b, b.N, n, c.draw, defaultMeasures(n)...), "warned%/"+name)
			}
		})
	}
}

func TestWarningsTellLightTailsFromHeavy(t *testing.T) {
	const repeats = 300
	for _, n := range []int{1000, 2500} {
		if share := warnedShare(t, repeats, n, (*rng.Stream).NormFloat64, defaultMeasures(n)...); share > 0.03+2*math.Sqrt(0.03*0.97/repeats) {
			t.Errorf("%.3f of normal samples of %d got a warning", share, n)
		}
	}
	if share := warnedShare(t, 100, 1000, paretoLoss, defaultMeasures(1000)...); share < 0.8 {
		t.Errorf("only %.2f of samples of infinite variance got a warning", share)
	}
}
