package simopt_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/riskgym/riskgym/envs/traffic"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

func TestWorkersChangeNoResult(t *testing.T) {
	simulator, triangle := simopt.SkewNormalTriangle(0.5)
	cvar := riskmeasures.CVaR{Alpha: 0.2}
	low, high := traffic.Bounds()
	// failing has a fault in about one draw of so many, and names that draw.
	failing := func(draws int, panics bool) simopt.Risk {
		return simopt.Risk{Measure: cvar, Simulator: simopt.SimulatorFunc(func(x []float64, random *rng.Stream) (float64, error) {
			if u := random.Float64(); u*float64(draws) < 1 && panics {
				panic(u)
			} else if u*float64(draws) < 1 {
				return 0, fmt.Errorf("drew %v", u)
			}
			return x[0], nil
		})}
	}
	for name, c := range map[string]struct {
		domain         simopt.Domain
		objective      simopt.Assessor
		samples, final int
		fails          bool
	}{
		"draws":             {triangle.Domain(), simopt.Risk{Simulator: simulator, Measure: cvar}, 10_000, 1001, false},
		"traffic":           {simopt.Box{Low: low, High: high}.Domain(), traffic.Objective{Junction: must.Get(traffic.NewJunction(traffic.DefaultConfig(), 1)), Measure: cvar}, 60, 10, false},
		"error in search":   {triangle.Domain(), failing(10, false), 10_000, 100, true},
		"error at the end":  {triangle.Domain(), failing(2000, false), 30_020, 30_000, true},
		"panic in any part": {triangle.Domain(), failing(2000, true), 30_020, 30_000, true},
	} {
		for method, build := range map[string]func() simopt.Optimizer{
			"spsa":   func() simopt.Optimizer { return must.Get(simopt.NewSPSA(c.domain, simopt.DefaultSPSAConfig())) },
			"newton": func() simopt.Optimizer { return must.Get(simopt.NewNewton(c.domain, simopt.DefaultNewtonConfig())) },
			"mps":    func() simopt.Optimizer { return must.Get(simopt.NewMPS(c.domain, simopt.DefaultMPSConfig())) },
		} {
			solve := func(workers int) (simopt.Solution, error) {
				return simopt.Solve(t.Context(), build(), c.objective,
					simopt.SolveConfig{Seed: 1, Samples: c.samples, Final: c.final, Confidence: 0.95, Workers: workers})
			}
			want, wantErr := solve(0)
			if (wantErr != nil) != c.fails {
				t.Fatalf("%s by %s: the error is %v", name, method, wantErr)
			}
			for _, workers := range []int{2, 7} {
				if got, err := solve(workers); !reflect.DeepEqual(got, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
					t.Errorf("%s by %s: %d workers give %+v, %v, and one %+v, %v", name, method, workers, got, err, want, wantErr)
				}
			}
		}
	}
}

func TestWorkersEstimatePointsAtOnce(t *testing.T) {
	_, triangle := simopt.NormalTriangle()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	met, errMet := make(chan struct{}), errors.New("the two calls met")
	objective := simopt.ObjectiveFunc(func(ctx context.Context, _ []float64, _ int, _ uint64) (float64, error) {
		select {
		case met <- struct{}{}:
		case <-met:
		case <-ctx.Done():
			return 0, ctx.Err()
		}
		return 0, errMet
	})
	optimizer := must.Get(simopt.NewSPSA(triangle.Domain(), simopt.DefaultSPSAConfig()))
	if _, err := simopt.Maximize(ctx, optimizer, objective, simopt.Config{Budget: simopt.Budget{Total: 100}, Workers: 2}); !errors.Is(err, errMet) {
		t.Errorf("the error is %v, want %v", err, errMet)
	}
}
