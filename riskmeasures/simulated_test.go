package riskmeasures_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	rm "github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func TestMonteCarloCovers(t *testing.T) {
	const repeats = 1000
	measures := []rm.Measure{rm.Mean{}, rm.CVaR{Alpha: 0.05}, rm.DefaultCPT()}
	noisy, paper := singlestate.DefaultConfig(), []float64{0.003, 0.097, 0.12, 0.78}
	noisy.Noise = 1
	var values, masses []float64
	for a, reward := range noisy.Rewards {
		for z := -8.0; z < 8; z += 0.001 {
			values, masses = append(values, reward+z), append(masses, paper[a]*math.Exp(distuv.UnitNormal.LogProb(z)))
		}
	}
	blurred := weighted(t, values, masses, rm.Probabilities)
	for _, c := range []struct {
		name     string
		factory  env.Factory
		actions  []float64
		episodes int
		truths   []float64
	}{
		{"singlestate", must.Get(singlestate.New(singlestate.DefaultConfig())), paper, 10_000, []float64{-0.163, -3.94, -1.5049834457}},
		{"noisy", must.Get(singlestate.New(noisy)), paper, 5000, []float64{-0.163, measures[1].Value(blurred), measures[2].Value(blurred)}},
		{"gridrisk", must.Get(gridrisk.New(gridrisk.DefaultConfig())), []float64{0.25, 0.25, 0.25, 0.25}, 1000, []float64{-43.7159279017, -79.3447654868, -55.3741483792}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			runner := must.Get(rollout.New(t.Context(), c.factory, rollout.Config{Seed: 1, Workers: 1}))
			defer runner.Close()
			p, shares := must.Get(policy.Constant(runner.Spec(), c.actions)), make([]float64, len(measures))
			for range repeats {
				d := must.Get(runner.Distribution(t.Context(), p, c.episodes))
				for j, m := range measures {
					shares[j] += holds(evaluate(t, m, d), c.truths[j]) / repeats
				}
			}
			t.Logf("coverage of the mean, CVaR and CPT: %.3f", shares)
			for j, share := range shares {
				if share < 0.92 || share > 0.98 {
					t.Errorf("%T: coverage is %.3f", measures[j], share)
				}
			}
		})
	}
}

func TestHeavyTailsAreWarnedOf(t *testing.T) {
	for name, c := range map[string]struct {
		quantile func(p float64) float64
		warns    bool
	}{
		"Pareto of index 2": {func(p float64) float64 { return -1 / math.Sqrt(p) }, true},
		"normal":            {distuv.UnitNormal.Quantile, false},
		"uniform":           {func(p float64) float64 { return p }, false},
		"a rare atom":       {func(p float64) float64 { return -50 * math.Floor(1.003-p) }, false},
	} {
		values := make([]float64, 10_000)
		for i := range values {
			values[i] = c.quantile((float64(i) + 1) / 10_001)
		}
		for _, m := range covered[:3] {
			got := strings.Join(evaluate(t, m.Measure, sampled(t, values...)).Warnings, "\n")
			if strings.Contains(got, "extreme samples") != c.warns {
				t.Errorf("%s of %s warns %q", m.name, name, got)
			}
		}
	}
}
