// Package simopt maximises a noisy objective within a budget of samples.
//
// The user gives an [Objective], which estimates the value at a point, and a
// [Domain], which says where to start and where to stay. An [Optimizer] does one
// iteration at a time, and [Maximize] runs it until the budget is spent. [SPSA]
// and [Newton] climb to a local maximum, and [MPS] searches globally. The
// estimates may be biased, as those of most risk measures are, provided that the
// bias fades as the samples grow in number.
//
// To maximise a risk measure of a simulator's draws, give a [Risk] to [Solve],
// which also puts an error bar on the final point's value.
//
// An optimizer draws its randomness from its seed and the iteration's number,
// and its State method returns all else. A run that is saved and restored
// therefore equals an unbroken one, bit for bit.
package simopt

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/warning"
)

// Optimizer searches for the maximum of an objective.
type Optimizer interface {
	// Step does one iteration within what is left of the meter's budget, and
	// returns a rough estimate of the objective near the current point. It
	// returns [ErrDone] if too little is left to use. A step that returns an
	// error leaves the optimizer as it was.
	Step(ctx context.Context, meter *Meter) (float64, error)

	// Point returns a copy of the best guess so far.
	Point() []float64
}

// ErrDone says that an optimizer has no use for the rest of its budget.
var ErrDone = errors.New("simopt: too few samples are left for an iteration")

// Config sets up [Maximize].
type Config struct {
	Budget Budget // its Spent is 0 unless the run is being resumed

	// Workers, if above 1, is how many goroutines share the estimates. The objective,
	// or a [Risk]'s simulator and measure, must then be safe for concurrent use. It
	// changes no result.
	Workers int

	// Observe, if set, is called after each iteration. An error from it ends
	// the run.
	Observe func(Progress) error
}

// DefaultConfig returns a budget of a million samples.
func DefaultConfig() Config { return Config{Budget: Budget{Total: 1_000_000}} }

// Progress is the state of a run after a whole iteration.
type Progress struct {
	Point  []float64
	Budget Budget

	// Value is the last iteration's estimate, made at points around Point and
	// from few samples. It shows the trend; to report a result, estimate the
	// objective afresh at Point.
	Value float64

	Caveats warning.List // the reasons to doubt the search
}

// Maximize runs an optimizer on an objective until the budget is spent. With
// an error it also returns the progress of the last whole iteration, from which
// the run can be resumed.
func Maximize(ctx context.Context, optimizer Optimizer, objective Objective, config Config) (Progress, error) {
	if optimizer == nil {
		return Progress{}, errors.New("simopt: the optimizer is nil")
	}
	progress := Progress{Point: optimizer.Point(), Budget: config.Budget}
	if risk, ok := objective.(interface{ caveats() warning.List }); ok {
		progress.Caveats = risk.caveats()
	}
	meter, err := NewMeter(objective, config.Budget)
	if err != nil {
		return progress, err
	}
	meter.workers = config.Workers
	for progress.Budget.Left() > 0 {
		value, err := optimizer.Step(ctx, meter)
		switch {
		case errors.Is(err, ErrDone) && progress.Budget.Spent == 0:
			return progress, fmt.Errorf("%w: the whole budget is %d", err, config.Budget.Total)
		case errors.Is(err, ErrDone):
			return progress, nil
		case err != nil:
			return progress, err
		case meter.Budget() == progress.Budget:
			return progress, errors.New("simopt: an iteration drew no sample; an optimizer that has finished must return ErrDone")
		}
		progress.Point, progress.Budget, progress.Value = optimizer.Point(), meter.Budget(), value
		if config.Observe != nil {
			if err := config.Observe(progress); err != nil {
				return progress, err
			}
		}
	}
	return progress, nil
}
