package simopt_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
	"github.com/riskgym/riskgym/warning"
)

var solvers = []string{"spsa", "newton", "mps"}

func solveRisk(tb testing.TB, method string, domain simopt.Domain, risk simopt.Risk, samples int, seed uint64) (simopt.Solution, error) {
	tb.Helper()
	var optimizer simopt.Optimizer
	var err error
	local, global := simopt.DefaultNewtonConfig(), simopt.DefaultMPSConfig()
	local.Seed, global.Seed = seed, seed
	switch method {
	case "spsa":
		optimizer, err = simopt.NewSPSA(domain, local.SPSAConfig)
	case "newton":
		optimizer, err = simopt.NewNewton(domain, local)
	default:
		optimizer, err = simopt.NewMPS(domain, global)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return simopt.Solve(context.Background(), optimizer, risk, simopt.SolveConfig{Seed: seed, Samples: samples, Confidence: 0.95})
}

func TestSolveKeepsToTheBudget(t *testing.T) {
	inner, triangle := simopt.NormalTriangle()
	for _, method := range solvers {
		for _, budget := range []int{1, 2, 3, 5, 7, 33, 1001, 20_003} {
			drawn := 0
			counting := simopt.SimulatorFunc(func(x []float64, random *rng.Stream) (float64, error) {
				drawn++
				return inner.(simopt.SimulatorFunc)(x, random)
			})
			got, err := solveRisk(t, method, triangle.Domain(), simopt.Risk{Simulator: counting, Measure: riskmeasures.Mean{}}, budget, 1)
			if drawn > budget || drawn != got.Search+got.Final || (err != nil && (budget > 5 || !errors.Is(err, simopt.ErrDone))) {
				t.Errorf("%s drew %d of %d, and gave %+v, %v", method, drawn, budget, got, err)
			}
		}
	}
}

// Every point has the mean 0, so samples that also chose it would show a gain.
func TestSolveCoversTheValueOfItsPoint(t *testing.T) {
	noise := simopt.SimulatorFunc(func(x []float64, random *rng.Stream) (float64, error) { return x[0] * random.NormFloat64(), nil })
	const runs = 400
	covered := 0.0
	for seed := range uint64(runs) {
		domain := simopt.Box{Low: []float64{1}, High: []float64{9}}.Domain()
		got, err := solveRisk(t, "mps", domain, simopt.Risk{Simulator: noise, Measure: riskmeasures.Mean{}}, 1000, seed)
		if err != nil {
			t.Fatal(err)
		}
		if got.Value.Lower < 0 && got.Value.Upper > 0 {
			covered += 1.0 / runs
		}
	}
	if math.Abs(covered-0.95) > 4*math.Sqrt(0.95*0.05/runs) {
		t.Errorf("the 95%% interval covers %v", covered)
	}
}

func TestSolveNamesThePointOfAFailure(t *testing.T) {
	for name, fail := range map[string]func() (float64, error){
		"NaN":   func() (float64, error) { return math.NaN(), nil },
		"error": func() (float64, error) { return 0, errors.New("broke") },
		"panic": func() (float64, error) { panic("broke") },
	} {
		for _, failing := range []int{10, 950} { // in the search, and in the final estimate
			drawn, at := 0, 0.0
			simulator := simopt.SimulatorFunc(func(x []float64, _ *rng.Stream) (float64, error) {
				if drawn++; drawn == failing {
					at = x[0]
					return fail()
				}
				return x[0], nil
			})
			domain := simopt.Box{Low: []float64{1}, High: []float64{9}}.Domain()
			_, err := solveRisk(t, "spsa", domain, simopt.Risk{Simulator: simulator, Measure: riskmeasures.CVaR{Alpha: 0.5}}, 1000, 1)
			if fault, ok := errors.AsType[*simopt.PointError](err); !ok || fault.Point[0] != at {
				t.Errorf("%s in draw %d, at %v, gives %v", name, failing, at, err)
			}
		}
	}
}

func TestMaximisingASpreadComesWithAWarning(t *testing.T) {
	simulator, triangle := simopt.NormalTriangle()
	for measure, want := range map[riskmeasures.Measure]bool{riskmeasures.Variance{}: true, riskmeasures.Mean{}: false} {
		risk, optimizer := simopt.Risk{Simulator: simulator, Measure: measure}, newSPSA(t, triangle.Domain(), simopt.DefaultSPSAConfig())
		progress, err := simopt.Maximize(t.Context(), optimizer, &risk, simopt.Config{Budget: simopt.Budget{Total: 1000}})
		if err != nil || progress.Caveats.Has(warning.Setting) != want {
			t.Errorf("Maximize of %T gave %v and %v", measure, progress.Caveats, err)
		}
		s, err := simopt.Solve(t.Context(), optimizer, risk, simopt.SolveConfig{Samples: 2000, Confidence: 0.9})
		if err != nil || s.Value.Caveats.Has(warning.Setting) != want || !slices.Equal(s.Value.Warnings, s.Value.Caveats.Messages()) {
			t.Errorf("Solve of %T gave %+v and %v", measure, s.Value, err)
		}
	}
}
