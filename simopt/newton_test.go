package simopt_test

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/simopt"
)

// quadratic is (x − peak)ᵀ·H·(x − peak)/2, without noise. H is given by rows.
func quadratic(hessian []float64, peak ...float64) simopt.ObjectiveFunc {
	return func(_ context.Context, x []float64, _ int, _ uint64) (value float64, _ error) {
		for k, h := range hessian {
			i, j := k/len(x), k%len(x)
			value += h * (x[i] - peak[i]) * (x[j] - peak[j]) / 2
		}
		return value, nil
	}
}

func hessianOf(o *simopt.Newton) []float64 {
	var state struct{ Hessian []float64 }
	must.Get(0, json.Unmarshal(must.Get(o.State()), &state))
	return state.Hessian
}

// After one iteration the average is a single estimate. Its mean over many seeds
// must be the Hessian, within four standard errors.
func TestHessianEstimateIsUnbiased(t *testing.T) {
	const seeds = 4000
	hessian := []float64{-4, 1, 0.5, 1, -2, 0, 0.5, 0, -1}
	for form, want := range map[simopt.Form][]float64{simopt.Full: hessian, simopt.Diagonal: {-4, -2, -1}} {
		for _, schedule := range []*simopt.Schedule{nil, simopt.PrashanthNewtonSchedule()} {
			mean, square := make([]float64, len(want)), make([]float64, len(want))
			for seed := range uint64(seeds) {
				config := simopt.DefaultNewtonConfig()
				config.Seed, config.Hessian, config.Schedule = seed, form, schedule
				o := must.Get(simopt.NewNewton(simopt.Domain{Start: []float64{1, 2, 3}}, config))
				maximize(t, o, quadratic(hessian, 0, 1, -1), 3)
				for i, h := range hessianOf(o) {
					mean[i], square[i] = mean[i]+h/seeds, square[i]+h*h/seeds
				}
			}
			for i := range want {
				if standardError := math.Sqrt((square[i] - mean[i]*mean[i]) / seeds); math.Abs(mean[i]-want[i]) > 4*standardError {
					t.Errorf("%s, schedule %v: entry %d is %v ± %v, want %v", form, schedule, i, mean[i], standardError, want[i])
				}
			}
		}
	}
}

// On f(x) = −x² from 1, equal signs give the gradient −4 and the Hessian −4, so
// the first step, with δ = 3.8, ends at 1 − 4/(4 + 3.8). Unequal signs cancel.
func TestNewtonTakesThePapersFirstStep(t *testing.T) {
	moved := 0
	for seed := range uint64(20) {
		config := simopt.NewtonConfig{SPSAConfig: simopt.SPSAConfig{Seed: seed, Schedule: simopt.PrashanthNewtonSchedule()}}
		got := maximize(t, must.Get(simopt.NewNewton(simopt.Domain{Start: []float64{1}}, config)), quadratic([]float64{-2}, 0), 3000)[0]
		if got == 1 {
			continue
		}
		if moved++; math.Abs(got-(1-4/7.8)) > 1e-12 {
			t.Errorf("seed %d: got %v, want %v", seed, got, 1-4/7.8)
		}
	}
	if moved == 0 {
		t.Error("no seed moved the point")
	}
}

// The valley runs across the axes, where only a full Hessian can see it.
func TestCurvatureHelpsInANarrowValley(t *testing.T) {
	peak := []float64{1, -1}
	valley := quadratic([]float64{-100, -99, -99, -100}, peak...)
	var first, second, diagonal []float64
	for seed := range uint64(9) {
		config := simopt.DefaultNewtonConfig()
		config.Seed = seed
		domain := simopt.Domain{Start: []float64{0, 0.5}, Scale: []float64{1, 1.3}}
		first = append(first, floats.Distance(maximize(t, newSPSA(t, domain, config.SPSAConfig), valley, 100_000), peak, 2))
		second = append(second, floats.Distance(maximize(t, must.Get(simopt.NewNewton(domain, config)), valley, 100_000), peak, 2))
		config.Hessian = simopt.Diagonal
		diagonal = append(diagonal, floats.Distance(maximize(t, must.Get(simopt.NewNewton(domain, config)), valley, 100_000), peak, 2))
	}
	slices.Sort(diagonal)
	slices.Sort(first)
	slices.Sort(second)
	if second[4] > min(first[4], diagonal[4])/2 {
		t.Errorf("Newton misses by %v, which is not half of SPSA's %v and the diagonal form's %v", second, first, diagonal)
	}
}

// With x₀ ≤ 0, the gradient along x₁ is 0 at x₁ = 1 + 0.9·1. Projected Newton
// steps would stop at x₁ = 1.
func TestNewtonFindsAMaximumOnTheEdge(t *testing.T) {
	inf := math.Inf(1)
	domain := simopt.Domain{Start: []float64{-2, 0}, Scale: []float64{3, 3}, Projection: simopt.Box{Low: []float64{-inf, -inf}, High: []float64{0, inf}}}
	got := maximize(t, must.Get(simopt.NewNewton(domain, simopt.DefaultNewtonConfig())), quadratic([]float64{-1, -0.9, -0.9, -1}, 1, 1), 1_000_000)
	if floats.Distance(got, []float64{0, 1.9}, 2) > 0.1 {
		t.Errorf("got %v, want [0 1.9]", got)
	}
}

func TestFormsFollowTheDimension(t *testing.T) {
	config := simopt.DefaultNewtonConfig()
	for dim, want := range map[int]int{12: 144, 13: 13} {
		if got := len(hessianOf(must.Get(simopt.NewNewton(simopt.Domain{Start: make([]float64, dim)}, config)))); got != want {
			t.Errorf("%d coordinates: %d entries, want %d", dim, got, want)
		}
	}
	for form, want := range map[simopt.Form]string{simopt.Full: "at most 300 coordinates, and there are 301", "sparse": `is "sparse"`} {
		config.Hessian = form
		_, err := simopt.NewNewton(simopt.Domain{Start: make([]float64, 301)}, config)
		wantError(t, err, want)
	}
}
