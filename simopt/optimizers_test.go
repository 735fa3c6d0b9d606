package simopt_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/simopt"
)

// variant is a form of Newton or of MPS.
type variant struct {
	newton, paper bool
	form          simopt.Form
}

var variants = []variant{
	{true, false, simopt.Full}, {true, false, simopt.Diagonal}, {true, true, simopt.Full}, {true, true, simopt.Diagonal},
	{false, false, simopt.Full}, {false, false, simopt.Diagonal}, {false, true, simopt.Full}, {false, true, simopt.Diagonal},
}

func (v variant) build(domain simopt.Domain, seed uint64, batch int) simopt.Optimizer {
	if v.newton {
		config := simopt.DefaultNewtonConfig()
		config.Seed, config.Hessian, config.Batch = seed, v.form, batch
		if v.paper {
			config.Schedule = simopt.PrashanthNewtonSchedule()
		}
		return must.Get(simopt.NewNewton(domain, config))
	}
	config := simopt.DefaultMPSConfig()
	config.Seed, config.Covariance, config.Batch = seed, v.form, batch
	if v.paper {
		config.MRAS = simopt.DefaultMRAS()
	}
	return must.Get(simopt.NewMPS(domain, config))
}

func TestOptimizersFindTheMaximum(t *testing.T) {
	disc := simopt.ProjectionFunc(func(x []float64) { floats.Scale(1/max(1, floats.Norm(x, 2)), x) })
	box := simopt.Box{Low: []float64{-1, -1}, High: []float64{1, 1}}
	for _, v := range variants {
		for _, c := range []struct {
			projection simopt.Projection
			peak, want []float64
		}{
			{nil, []float64{1, -1}, []float64{1, -1}},
			{box, []float64{1.5, 0.5}, []float64{1, 0.5}},
			{disc, []float64{0.9, 1.2}, []float64{0.6, 0.8}},
		} {
			if v.newton && v.paper && c.projection != nil {
				continue // its perturbations stay wider than these domains
			}
			inside := simopt.ObjectiveFunc(func(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
				if y := slices.Clone(x); c.projection != nil && (c.projection.Project(y) != nil || !floats.EqualApprox(x, y, 1e-12)) {
					return 0, errors.New("outside the domain")
				}
				return bowl(1, c.peak...)(ctx, x, n, key)
			})
			for seed := range uint64(5) {
				domain := simopt.Domain{Start: []float64{-1, 0}, Scale: []float64{2, 2}, Projection: c.projection}
				if got := maximize(t, v.build(domain, seed, 0), inside, 1_000_000); floats.Distance(got, c.want, 2) > 0.05 {
					t.Errorf("%+v, seed %d: got %v, want %v", v, seed, got, c.want)
				}
			}
		}
	}
}

func TestDefaultsIgnoreTheObjectivesScale(t *testing.T) {
	for _, v := range variants {
		if v.paper {
			continue
		}
		want := maximize(t, v.build(plane(), 1, 0), bowl(1, 3, -2), 5000)
		for _, factor := range []float64{1e-300, 1e-3, 1e3, 1e300} {
			if got := maximize(t, v.build(plane(), 1, 0), bowl(factor, 3, -2), 5000); !floats.EqualApprox(got, want, 1e-6) {
				t.Errorf("%+v, times %v: got %v, want %v", v, factor, got, want)
			}
		}
		if got := maximize(t, v.build(plane(), 1, 0), bowl(0, 3, -2), 50_000); !slices.Equal(got, plane().Start) {
			t.Errorf("%+v moved to %v on a flat objective", v, got)
		}
	}
}

func TestOptimizersUseAnyBudget(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		config := simopt.DefaultMPSConfig()
		config.Starts, config.Batch = rapid.IntRange(0, 40).Draw(r, "starts"), rapid.IntRange(0, 5000).Draw(r, "batch")
		total := rapid.IntRange(60, 30_000).Draw(r, "total")
		v := rapid.SampledFrom(variants).Draw(r, "variant")
		for _, o := range []simopt.Optimizer{v.build(plane(), 1, config.Batch), must.Get(simopt.NewMPS(plane(), config))} {
			progress, err := simopt.Maximize(t.Context(), o, bowl(1, 3, -2), simopt.Config{Budget: simopt.Budget{Total: total}})
			if err != nil || progress.Budget.Spent < total/2 {
				r.Fatalf("%T spent %+v, with the error %v", o, progress.Budget, err)
			}
		}
	})
}

type resumable interface {
	State() ([]byte, error)
	Restore(state []byte) error
}

func TestOptimizersResumeFromJSON(t *testing.T) {
	const total = 20_001
	for _, v := range variants {
		want := maximize(t, v.build(plane(), 1, 20), bowl(1, 3, -2), total)
		calls, crash := 0, errors.New("crash")
		flaky := simopt.ObjectiveFunc(func(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
			if calls++; calls%199 == 0 {
				return 0, crash
			}
			return bowl(1, 3, -2)(ctx, x, n, key)
		})
		o := v.build(plane(), 1, 20)
		progress, err := simopt.Maximize(t.Context(), o, flaky, simopt.Config{Budget: simopt.Budget{Total: total}})
		for errors.Is(err, crash) {
			next := v.build(plane(), 1, 20)
			err = next.(resumable).Restore(must.Get(o.(resumable).State()))
			if o = next; err == nil {
				progress, err = simopt.Maximize(t.Context(), o, flaky, simopt.Config{Budget: progress.Budget})
			}
		}
		if err != nil || !slices.Equal(o.Point(), want) {
			t.Errorf("%+v: resumed to %v with the error %v, want %v", v, o.Point(), err, want)
		}
	}
}
