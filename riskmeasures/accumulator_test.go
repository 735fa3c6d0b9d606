package riskmeasures

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAccumulatorAgreesWithWholeSamples(t *testing.T) {
	const n, chunk = 150_000, 7000
	r := rand.New(rand.NewPCG(1, 2))
	for name, draw := range map[string]func() float64{
		"few":      func() float64 { return float64(r.IntN(40)) },
		"offset":   func() float64 { return 1e4 + r.NormFloat64() },
		"heavy":    func() float64 { return -1e150 / r.Float64() },
		"constant": func() float64 { return 0.1 },
	} {
		a, b := make([]float64, n), make([]float64, n)
		for k := range a {
			a[k] = draw()
			b[k] = max(a[k], draw())
		}
		for _, measures := range [][]Measure{{Mean{}, CVaR{1}}, {CVaR{0.05}, Chance{20}}} {
			want, err := EvaluateSamples(t.Context(), measures, []Sample{{Values: a}, {Values: b}}, DefaultIntervalConfig())
			if err != nil {
				t.Fatal(err)
			}
			s := NewAccumulator(measures, 2, n)
			for k := 0; k < n; k += chunk {
				if err := s.Add(a[k:min(k+chunk, n)], b[k:min(k+chunk, n)]); err != nil {
					t.Fatal(err)
				}
			}
			got, _, err := s.Evaluate(t.Context(), 0.95)
			if keeps := !IsLinear(measures[0]) && (name == "offset" || name == "heavy"); err != nil || s.Keeps() != keeps {
				t.Fatalf("%s: error %v, keeps samples: %v", name, err, s.Keeps())
			}
			all := func(c Comparison) []Estimate { return slices.Concat(c.Estimates[0], c.Estimates[1], c.Differences[0]) }
			for i, w := range all(want) {
				g := all(got)[i]
				gap := max(math.Abs(g.Value-w.Value), math.Abs(g.StdErr-w.StdErr), math.Abs(g.Lower-w.Lower), math.Abs(g.Upper-w.Upper))
				if !(gap <= 1e-7*w.StdErr) || !slices.Equal(g.Warnings, w.Warnings) {
					t.Errorf("%s, %v, estimate %d: got %v, want %v", name, measures, i, g, w)
				}
			}
		}
	}
}

func TestValueOfAgreesWithSorting(t *testing.T) {
	r, samples := rand.New(rand.NewPCG(1, 2)), make([]float64, 100_000)
	for name, draw := range map[string]func(int) float64{
		"normal":           func(int) float64 { return r.NormFloat64() },
		"ties":             func(int) float64 { return float64(r.IntN(30)) },
		"misleading pilot": func(i int) float64 { return float64(i%13) + r.Float64() },
	} {
		for i := range samples {
			samples[i] = draw(i)
		}
		want := 0.0
		for _, x := range slices.Sorted(slices.Values(samples))[:5000] {
			want += x / 5000
		}
		if got, err := ValueOf(CVaR{0.05}, samples); err != nil || math.Abs(got-want) > 1e-12 {
			t.Errorf("%s: got %v, %v, want %v", name, got, err, want)
		}
	}
	samples[7] = math.Inf(1)
	if _, err := ValueOf(CVaR{0.05}, samples); err == nil {
		t.Error("an infinite sample gave no error")
	}
}

func TestPowerTableAgreesWithPow(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, power := range []float64{-1 / 0.28, 0.28, 0.88, 3.9, 4.5} {
		table := newPowerTable(power)
		for range 20_000 {
			x := math.Exp2(140*r.Float64() - 70)
			if got, want := table.of(x), math.Pow(x, power); !(math.Abs(got/want-1) < 1e-13) {
				t.Fatalf("%v^%v: got %v, want %v", x, power, got, want)
			}
		}
	}
}

func BenchmarkValueOf(b *testing.B) {
	r, samples := rand.New(rand.NewPCG(1, 2)), make([]float64, 10_000_000)
	for i := range samples {
		samples[i] = r.NormFloat64()
	}
	for name, m := range map[string]Measure{"cvar": CVaR{0.05}, "cpt": DefaultCPT()} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := ValueOf(m, samples); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
