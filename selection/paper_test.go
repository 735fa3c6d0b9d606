package selection

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/rng"
)

type paperCase struct {
	name    string
	problem Problem
	best    int
	target  float64 // for UOCBA with 10,000 samples
}

func paperCases() []paperCase {
	first, _ := Staffing(1)
	second, _ := Staffing(2)
	return []paperCase{{"lotteries", Lotteries(), 1, 0.33}, {"staffing1", first, 19, 0.88}, {"staffing2", second, 6, 0.68}}
}

// record returns the share of right picks over seeds from 1, the mean probability
// that the runs claimed, and the share that were wrong without a warning.
func record(t testing.TB, p Problem, best int, rule Rule, budget, seeds int) (right, claimed, unwarned float64) {
	config := DefaultConfig()
	config.Rule, config.Budget = rule, budget
	for seed := range seeds {
		config.Seed = uint64(seed + 1)
		r, err := Select(t.Context(), p, config)
		if err != nil {
			t.Fatal(err)
		}
		if claimed += r.Probability; r.Best == best {
			right++
		} else if len(r.Warnings) == 0 {
			unwarned++
		}
	}
	return right / float64(seeds), claimed / float64(seeds), unwarned / float64(seeds)
}

func BenchmarkCorrectSelection(b *testing.B) {
	for _, c := range paperCases() {
		for _, rule := range Rules() {
			b.Run(fmt.Sprint(c.name, "/", rule), func(b *testing.B) {
				var right, claimed, unwarned float64
				for b.Loop() {
					right, claimed, unwarned = record(b, c.problem, c.best, rule, 10_000, 1000)
				}
				b.ReportMetric(right, "right")
				b.ReportMetric(claimed, "claimed")
				b.ReportMetric(unwarned, "unwarned")
				if rule == UOCBA && right < c.target {
					b.Errorf("right in %v of the runs; want %v", right, c.target)
				}
			})
		}
	}
}

func TestCorrectSelection(t *testing.T) {
	const seeds = 200
	for _, c := range paperCases() {
		right, claimed, unwarned := record(t, c.problem, c.best, UOCBA, 10_000, seeds)
		noise := math.Sqrt(c.target * (1 - c.target) / seeds)
		if right < c.target-2*noise || claimed > right+3*noise+0.1 {
			t.Errorf("%s: right in %v of the runs, and claimed %v; want %v", c.name, right, claimed, c.target)
		}
		if unwarned > 1-sure {
			t.Errorf("%s: wrong without a warning in %v of the runs", c.name, unwarned)
		}
	}
}

func integrate(f func(float64) float64, low, high float64) (sum float64) {
	const pieces = 4000
	width := (high - low) / pieces
	for i := range pieces {
		sum += quad.Fixed(f, low+float64(i)*width, low+float64(i+1)*width, 4, nil, 0)
	}
	return sum
}

func agree(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)+1e-9) {
		t.Errorf("%s is %v; want %v", what, got, want)
	}
}

func TestNormalClosedFormsAgreeWithQuadrature(t *testing.T) {
	for u, m := range []Normal{risingUtility(), peakedUtility()} {
		for _, mu := range []distuv.Normal{{Mu: 0.35, Sigma: 0.02}, {Mu: 0.9, Sigma: 0.1}, {Mu: -0.2, Sigma: 0.7}} {
			what := fmt.Sprintf("utility %d at N(%v, %v²)", u+1, mu.Mu, mu.Sigma)
			mean := func(f func(float64) float64) float64 {
				return integrate(func(x float64) float64 { return f(m.Utility(x)) * mu.Prob(x) }, mu.Mu-16*mu.Sigma, mu.Mu+16*mu.Sigma)
			}
			agree(t, what, m.Expected(mu.Mu, mu.Sigma), mean(func(u float64) float64 { return u }), 1e-8)
			for _, level := range []float64{-30, -0.9, -0.6, -0.5, 0.002, 0.5} {
				want := mean(func(u float64) float64 { return max(u-level, 0) })
				agree(t, fmt.Sprint(what, " over ", level), m.Improvement(mu.Mu, mu.Sigma, level), want, 1e-4)
			}
		}
	}
}

func TestLotteriesAgreeWithQuadrature(t *testing.T) {
	m := Lotteries().Alternatives[1].Model.(Bernoulli)
	agree(t, "the best utility", m.Utility(0.1), 0.7149, 1e-4)
	for _, s := range []sample{{n: 2}, {n: 20, sum: 3}, {n: 5000, sum: 510}} {
		p := distuv.Beta{Alpha: s.sum + 1, Beta: float64(s.n) - s.sum + 1}
		want := integrate(func(x float64) float64 { return m.Utility(x) * p.Prob(x) }, 0, 1)
		f, err := m.fit(&s)
		if err != nil {
			t.Fatal(err)
		}
		agree(t, "the closed form", f.expected(), want, 1e-7)
		agree(t, "the belief's mean", f.belief().mean(), want, 1e-3)
		want = integrate(func(x float64) float64 { return max(m.Utility(x)-0.75, 0) * p.Prob(x) }, 0, 1)
		agree(t, "the improvement", f.belief().improvement(0.75), want, 0.02)
	}
}

// BenchmarkRandomProblems has ten normal alternatives, whose means are drawn with a spread.
func BenchmarkRandomProblems(b *testing.B) {
	const runs = 400
	for _, spread := range []float64{0.03, 0.1, 0.3} {
		b.Run(fmt.Sprint(spread), func(b *testing.B) {
			for b.Loop() {
				var right, claimed float64
				for seed := range uint64(runs) {
					r, means := rng.New(seed), make([]float64, 10)
					for i := range means {
						means[i] = spread * r.NormFloat64()
					}
					p := problemOf(len(means), Normal{Utility: identity}, func(i int, r *rng.Stream) (float64, error) { return means[i] + r.NormFloat64(), nil })
					got, err := Select(b.Context(), p, Config{Rule: Equal, Budget: 2000, Seed: seed})
					if err != nil {
						b.Fatal(err)
					}
					if claimed += got.Probability / runs; means[got.Best] == slices.Max(means) {
						right += 1.0 / runs
					}
				}
				b.ReportMetric(right, "right")
				b.ReportMetric(claimed, "claimed")
			}
		})
	}
}
