package simopt

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

const (
	assessStream = 0x61737365_00000000

	assessShare = 10         // by default one sample in so many is held back
	maxAssessed = 10_000_000 // but no more than are easily held at once
)

// Assessor is an objective that can also put an error bar on its value.
type Assessor interface {
	Objective

	// Assess is Estimate with a standard error and an interval.
	Assess(ctx context.Context, x []float64, n int, key uint64, confidence float64) (riskmeasures.Estimate, error)
}

// SolveConfig sets up [Solve].
type SolveConfig struct {
	Seed       uint64 // of the final samples
	Samples    int    // the whole budget
	Final      int    // the part of it that judges the final point; 0 for a tenth
	Confidence float64

	// Workers and Observe are as in [Config].
	Workers int
	Observe func(Progress) error
}

// DefaultSolveConfig returns a budget of a million samples and a 95% interval.
func DefaultSolveConfig() SolveConfig {
	return SolveConfig{Seed: 1, Samples: 1_000_000, Confidence: 0.95}
}

// Solution is the end of a search.
type Solution struct {
	Point []float64

	// Value is the objective at Point. Its error bar does not say how far Point
	// is from the maximum. Its caveats include those of the search.
	Value riskmeasures.Estimate

	Search, Final int // samples spent on finding Point, and on Value
}

// Solve is [Maximize] on most of a budget, followed by an estimate at the final
// point from the rest. Those samples are fresh: the ones that chose the point
// would flatter it.
func Solve(ctx context.Context, optimizer Optimizer, objective Assessor, config SolveConfig) (Solution, error) {
	final := config.Final
	if final == 0 {
		final = min(max(config.Samples/assessShare, 2), maxAssessed)
	}
	switch {
	case objective == nil:
		return Solution{}, errors.New("simopt: the objective is nil")
	case !(config.Confidence > 0 && config.Confidence < 1):
		return Solution{}, fmt.Errorf("simopt: the confidence is %v; it must be between 0 and 1", config.Confidence)
	case final < 0:
		return Solution{}, fmt.Errorf("simopt: there are %d final samples; it must be positive, or 0 for a tenth", final)
	case final > maxAssessed:
		return Solution{}, limit.Errorf("simopt: there are %d final samples, and the limit is %d", final, maxAssessed)
	case final >= config.Samples:
		return Solution{}, fmt.Errorf("%w: the final estimate takes %d of %d", ErrDone, final, config.Samples)
	}
	progress, err := Maximize(ctx, optimizer, objective, Config{Budget: Budget{Total: config.Samples - final}, Workers: config.Workers, Observe: config.Observe})
	if errors.Is(err, ErrDone) {
		err = fmt.Errorf("%w: the final estimate takes %d of %d", ErrDone, final, config.Samples)
	}
	solution := Solution{Point: progress.Point, Search: progress.Budget.Spent}
	if err != nil {
		return solution, err
	}
	if risk, ok := objective.(Risk); ok && config.Workers > 1 { // one point has only its draws to share
		if f, ok := risk.Simulator.(SimulatorFunc); ok {
			objective = Risk{sharedFunc{f, config.Workers}, risk.Measure}
		}
	}
	meter := Meter{budget: Budget{Total: final}, workers: config.Workers}
	meter.objective = ObjectiveFunc(func(ctx context.Context, x []float64, n int, key uint64) (_ float64, err error) {
		solution.Value, err = objective.Assess(ctx, x, n, key, config.Confidence)
		return solution.Value.Value, err
	})
	_, err = meter.Estimate(ctx, progress.Point, final, rng.New(config.Seed, assessStream).Uint64())
	solution.Final = meter.budget.Spent
	for _, w := range progress.Caveats {
		solution.Value.Caveats.Add(w)
		solution.Value.Warnings = append(solution.Value.Warnings, w.Message)
	}
	return solution, err
}
