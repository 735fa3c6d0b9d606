package simopt_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

// triangle projects onto the corners (0.5, 2), (0.5, 6) and (2.5, 2).
func triangle(x []float64) {
	if x[0] >= 0.5 && x[1] >= 2 && 2*x[0]+x[1] <= 7 {
		return
	}
	along := min(max(((x[0]-0.5)*2-(x[1]-6)*4)/20, 0), 1)
	best := []float64{0.5 + 2*along, 6 - 4*along}
	for _, edge := range [][]float64{{0.5, min(max(x[1], 2), 6)}, {min(max(x[0], 0.5), 2.5), 2}} {
		if floats.Distance(edge, x, 2) < floats.Distance(best, x, 2) {
			best = edge
		}
	}
	copy(x, best)
}

// cornersFound counts the seeds on which MPS solves Example 1 of Jie et al. from
// its local maximum, 2.005 at N(2.5, 2). The global one is 2.043 at N(0.5, 6).
func cornersFound(tb testing.TB, seeds int) (found int) {
	measure := riskmeasures.DefaultCPT()
	measure.LossUtility = riskmeasures.PowerUtility(0.88, 0.25)
	normal := simopt.ObjectiveFunc(func(_ context.Context, x []float64, n int, key uint64) (float64, error) {
		random, samples := rng.New(key), make([]float64, n)
		for i := range samples {
			samples[i] = x[0] + x[1]*random.NormFloat64()
		}
		d, err := riskmeasures.FromSamples(samples)
		return measure.Value(d), err
	})
	domain := simopt.Domain{Start: []float64{2.5, 2}, Scale: []float64{4, 4}, Projection: simopt.ProjectionFunc(triangle)}
	for seed := range seeds {
		config := simopt.DefaultMPSConfig()
		config.Seed = uint64(seed + 1)
		got := must.Get(simopt.Maximize(tb.Context(), must.Get(simopt.NewMPS(domain, config)), normal, simopt.DefaultConfig())).Point
		if floats.Distance(got, []float64{0.5, 6}, 2) < 0.05 {
			found++
		}
	}
	return found
}

func TestMPSFindsTheBestCorner(t *testing.T) {
	if found := cornersFound(t, 5); found < 4 {
		t.Errorf("%d of 5 runs end at the global maximum", found)
	}
}

func BenchmarkMPSCorner(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(float64(cornersFound(b, 40))/40, "found")
	}
}

// Rastrigin's function has a peak near each whole point, and the best at 0.
func TestMPSLeavesLocalPeaks(t *testing.T) {
	bumps := simopt.ObjectiveFunc(func(_ context.Context, x []float64, n int, key uint64) (float64, error) {
		value := rng.New(key).NormFloat64() / math.Sqrt(float64(n))
		for _, v := range x {
			value += 10*math.Cos(2*math.Pi*v) - v*v
		}
		return value, nil
	})
	domain := simopt.Domain{Start: []float64{3, -4}, Scale: []float64{10, 10}, Projection: simopt.Box{Low: []float64{-5, -5}, High: []float64{5, 5}}}
	found := 0
	for seed := range uint64(20) {
		config := simopt.DefaultMPSConfig()
		config.Seed, config.CRN = seed, false
		if floats.Norm(maximize(t, must.Get(simopt.NewMPS(domain, config)), bumps, 1_000_000), 2) < 0.05 {
			found++
		}
	}
	if found < 16 {
		t.Errorf("%d of 20 runs end at the global maximum", found)
	}
}

func TestBadMPSSettingsAreNamed(t *testing.T) {
	type config = simopt.MPSConfig
	for want, spoil := range map[string]func(*config){
		"batch is -1":        func(c *config) { c.Batch = -1 },
		"population is 1":    func(c *config) { c.Population = 1 },
		"starts is -2":       func(c *config) { c.Starts = -2 },
		"spread is NaN":      func(c *config) { c.Spread = math.NaN() },
		`covariance is "no"`: func(c *config) { c.Covariance = "no" },
		"has one":            func(c *config) { c.Starts, c.MRAS = 2, simopt.DefaultMRAS() },
		"Growth is 1":        func(c *config) { c.MRAS = simopt.DefaultMRAS(); c.MRAS.Growth = 1 },
	} {
		c := simopt.DefaultMPSConfig()
		spoil(&c)
		_, err := simopt.NewMPS(plane(), c)
		wantError(t, err, want)
	}
}
