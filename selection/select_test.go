package selection

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

func identity(x float64) float64 { return x }

func problemOf(k int, model Model, draw SimulatorFunc) Problem {
	p := Problem{Simulator: draw}
	for i := range k {
		p.Alternatives = append(p.Alternatives, Alternative{Name: string(rune('a' + i)), Model: model})
	}
	return p
}

func mustSelect(t *testing.T, p Problem, config Config) Result {
	t.Helper()
	r, err := Select(t.Context(), p, config)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestBudgetIsSpentExactly(t *testing.T) {
	for _, model := range []Model{Bernoulli{Utility: identity}, Normal{Utility: identity}, Empirical{riskmeasures.CVaR{Alpha: 0.1}}} {
		for _, rule := range Rules() {
			for _, budget := range []int{6, 7, 101, 3001} {
				draws, reported := 0, 0
				p := problemOf(3, model, func(_ int, r *rng.Stream) (float64, error) {
					draws++
					return float64(r.IntN(2)), nil
				})
				for _, e := range mustSelect(t, p, Config{Rule: rule, Budget: budget, Initial: 0.2}).Estimates {
					reported += e.Samples
				}
				if draws != budget || reported != budget {
					t.Errorf("%T, %v: drew %d and reported %d of %d", model, rule, draws, reported, budget)
				}
			}
		}
	}
}

func TestAllocationNearsTheOptimum(t *testing.T) {
	// Gaps of 1 and 2 and deviations of 1, 2 and 1 give n₁ = 4, n₂ = 1/4, n₀ = √(4 + 1/16).
	means, sigmas, want := []float64{2, 1, 0}, []float64{1, 2, 1}, []float64{math.Sqrt(4.0625), 4, 0.25}
	for _, model := range []Model{Normal{Utility: identity}, Empirical{riskmeasures.Mean{}}} {
		p := problemOf(3, model, func(i int, r *rng.Stream) (float64, error) { return means[i] + sigmas[i]*r.NormFloat64(), nil })
		for i, e := range mustSelect(t, p, Config{Budget: 100_000, Initial: 0.01}).Estimates {
			agree(t, "a share", float64(e.Samples)/100_000, want[i]/(want[0]+want[1]+want[2]), 0.25)
		}
	}
}

func TestNoSpreadAndNoGapStarveNothing(t *testing.T) {
	for _, rule := range Rules() {
		for _, model := range []Model{Normal{Utility: identity}, Empirical{riskmeasures.Mean{}}} {
			// The best is nearly always 0, which a small first stage takes for constant.
			rare := problemOf(2, model, func(i int, r *rng.Stream) (float64, error) {
				if i == 0 {
					return 1 + r.NormFloat64(), nil
				}
				return 2000 * float64(r.IntN(200)/199), nil
			})
			if r := mustSelect(t, rare, Config{Rule: rule, Budget: 10_000}); r.Best != 1 {
				t.Errorf("%T, %v missed the rare prize: %+v", model, rule, r)
			}
			tied := problemOf(3, model, func(int, *rng.Stream) (float64, error) { return 5, nil })
			r := mustSelect(t, tied, Config{Rule: rule, Budget: 900})
			if len(r.Warnings) == 0 || min(r.Estimates[0].Samples, r.Estimates[1].Samples, r.Estimates[2].Samples) < 200 {
				t.Errorf("%T, %v on a tie: %+v", model, rule, r)
			}
		}
	}
}

func TestProbabilityOfTwoNormals(t *testing.T) {
	p := problemOf(2, Normal{Utility: math.Exp, Sigma: 1}, func(i int, _ *rng.Stream) (float64, error) { return 0.1 * float64(i), nil })
	agree(t, "the probability", mustSelect(t, p, Config{Rule: Equal, Budget: 400}).Probability, distuv.UnitNormal.CDF(1), 0.005)
}

func TestProbabilityIsCalibratedOverRandomProblems(t *testing.T) {
	const runs = 300
	for _, model := range []Model{Normal{Utility: identity}, Empirical{riskmeasures.CVaR{Alpha: 0.2}}} {
		var right, claimed float64
		for seed := range uint64(runs) {
			r, best := rng.New(seed), 0
			means := make([]float64, 4)
			for i := range means {
				if means[i] = 0.3 * r.NormFloat64(); means[i] > means[best] {
					best = i
				}
			}
			p := problemOf(4, model, func(i int, r *rng.Stream) (float64, error) { return means[i] + r.NormFloat64(), nil })
			got := mustSelect(t, p, Config{Budget: 600, Seed: seed, Initial: 0.2})
			if claimed += got.Probability / runs; got.Best == best {
				right += 1.0 / runs
			}
		}
		if math.Abs(right-claimed) > 3*math.Sqrt(claimed*(1-claimed)/runs) {
			t.Errorf("%T: right in %v of the runs, and claimed %v", model, right, claimed)
		}
	}
}

func TestFaultsNameTheAlternativeAndSample(t *testing.T) {
	for want, fault := range map[string]func() (float64, error){
		"the outcome is NaN":     func() (float64, error) { return math.NaN(), nil },
		"the outcome is 1e+308":  func() (float64, error) { return 1e308, nil },
		"the outcome is 0.5":     func() (float64, error) { return 0.5, nil },
		"jammed":                 func() (float64, error) { return 0, errors.New("jammed") },
		"the simulator panicked": func() (float64, error) { panic("jammed") },
	} {
		var seen [2]int
		p := problemOf(2, Bernoulli{Utility: identity}, func(i int, r *rng.Stream) (float64, error) {
			if seen[i]++; i == 1 && seen[i] == 1501 {
				return fault()
			}
			return float64(r.IntN(2)), nil
		})
		_, err := Select(t.Context(), p, DefaultConfig())
		if err == nil || !strings.Contains(err.Error(), `alternative 1 ("b"): sample 1500: `+want) {
			t.Errorf("the error is %v; want %s", err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	draw := func(int, *rng.Stream) (float64, error) { return 0, nil }
	for _, c := range []struct {
		model     Model
		k, budget int
		want      string
	}{
		{Empirical{riskmeasures.Mean{}}, 1000, 2_000_000, ""},
		{Normal{Utility: identity}, 2, 1 << 30, ""},
		{Normal{Utility: identity}, 1001, 10_000, "the limit is 1000"},
		{Empirical{riskmeasures.Mean{}}, 2, 2_000_001, "the limit is 2000000"},
	} {
		err := Config{Budget: c.budget}.Check(problemOf(c.k, c.model, draw))
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%T, %d alternatives, budget %d: the error is %v; want %q", c.model, c.k, c.budget, err, c.want)
		}
	}
}

func TestAPanicInAUtilityIsAnError(t *testing.T) {
	p := problemOf(2, Normal{Utility: func(float64) float64 { panic("jammed") }}, func(int, *rng.Stream) (float64, error) { return 0, nil })
	if _, err := Select(t.Context(), p, DefaultConfig()); err == nil || !strings.Contains(err.Error(), "panicked: jammed") {
		t.Errorf("the error is %v", err)
	}
}
