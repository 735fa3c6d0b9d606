package simopt_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/riskgym/riskgym/simopt"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}

func TestBudgetIsSpentAndNeverExceeded(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		config := simopt.DefaultSPSAConfig()
		config.Batch = rapid.OneOf(rapid.IntRange(0, 50), rapid.Just(5_000_000)).Draw(r, "batch")
		if rapid.Bool().Draw(r, "paper") {
			config.Schedule = simopt.PrashanthSchedule()
		}
		total, drawn := rapid.IntRange(2, 9000).Draw(r, "total"), 0
		count := simopt.ObjectiveFunc(func(_ context.Context, _ []float64, n int, _ uint64) (float64, error) {
			drawn += n
			return 0, nil
		})
		progress, err := simopt.Maximize(t.Context(), newSPSA(t, plane(), config), count, simopt.Config{Budget: simopt.Budget{Total: total}})
		if err != nil || drawn != total-total%2 || progress.Budget.Spent != drawn {
			r.Fatalf("drew %d of %d, reported %+v, error %v", drawn, total, progress.Budget, err)
		}
	})
}

func TestFailuresNameThePoint(t *testing.T) {
	for want, fail := range map[string]func() (float64, error){
		"is NaN":      func() (float64, error) { return math.NaN(), nil },
		"is -Inf":     func() (float64, error) { return math.Inf(-1), nil },
		"jammed":      func() (float64, error) { return 0, errors.New("jammed") },
		"panic: oops": func() (float64, error) { panic("oops") },
	} {
		var at []float64
		broken := simopt.ObjectiveFunc(func(_ context.Context, x []float64, _ int, _ uint64) (float64, error) {
			at = slices.Clone(x)
			clear(x)
			return fail()
		})
		_, err := simopt.Maximize(t.Context(), newSPSA(t, plane(), simopt.DefaultSPSAConfig()), broken, simopt.DefaultConfig())
		wantError(t, err, want)
		wantError(t, err, fmt.Sprint(at))
		if e, ok := errors.AsType[*simopt.PointError](err); !ok || !slices.Equal(e.Point, at) {
			t.Errorf("got %#v, want a PointError at %v", err, at)
		}
	}
	wantError(t, &simopt.PointError{Point: make([]float64, 100), Err: errors.New("jammed")}, "and 88 more coordinates: jammed")
}

// asker is an optimizer that asks for a fixed number of samples, or none.
type asker int

func (asker) Point() []float64 { return []float64{0} }

func (a asker) Step(ctx context.Context, meter *simopt.Meter) (float64, error) {
	if a == 0 {
		return 0, nil
	}
	return meter.Estimate(ctx, a.Point(), int(a), 0)
}

func TestMaximizeRefusesBadRuns(t *testing.T) {
	f, ten := bowl(1, 0, 0), simopt.Budget{Total: 10}
	for _, c := range []struct {
		optimizer simopt.Optimizer
		objective simopt.Objective
		budget    simopt.Budget
		want      string
	}{
		{nil, f, ten, "optimizer is nil"},
		{asker(1), nil, ten, "objective is nil"},
		{asker(1), f, simopt.Budget{}, "budget is 0"},
		{asker(1), f, simopt.Budget{Total: 10, Spent: 11}, "11 samples are spent"},
		{asker(7), f, ten, "7 samples with 3 left"},
		{asker(0), f, ten, "drew no sample"},
		{newSPSA(t, plane(), simopt.DefaultSPSAConfig()), f, simopt.Budget{Total: 1}, "whole budget is 1"},
	} {
		_, err := simopt.Maximize(t.Context(), c.optimizer, c.objective, simopt.Config{Budget: c.budget})
		wantError(t, err, c.want)
	}
}

func TestRunsCanBeStopped(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	enough := errors.New("enough")
	for _, want := range []error{enough, context.Canceled} {
		config := simopt.DefaultConfig()
		config.Observe = func(p simopt.Progress) error {
			if p.Budget.Spent < 15 {
				return nil
			}
			if errors.Is(want, enough) {
				return enough
			}
			cancel()
			return nil
		}
		if progress, err := simopt.Maximize(ctx, asker(5), bowl(1, 0), config); !errors.Is(err, want) || progress.Budget.Spent != 15 {
			t.Errorf("stopped at %d with %v, want 15 and %v", progress.Budget.Spent, err, want)
		}
	}
}
