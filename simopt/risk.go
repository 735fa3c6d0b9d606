package simopt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

// Simulator draws the rewards of a setting.
type Simulator interface {
	// Simulate fills draws with independent rewards at x. All its randomness
	// comes from random, so that points can be compared on the same numbers.
	Simulate(ctx context.Context, x []float64, random *rng.Stream, draws []float64) error
}

// SimulatorFunc makes a [Simulator] of a function that gives one draw.
type SimulatorFunc func(x []float64, random *rng.Stream) (float64, error)

// Simulate calls f for each draw on a stream of its own, so that two points stay
// on common random numbers however many of them a draw uses.
func (f SimulatorFunc) Simulate(ctx context.Context, x []float64, random *rng.Stream, draws []float64) error {
	return f.fill(ctx, x, random, draws, 0)
}

// sharedFunc gives the draws of a [SimulatorFunc], a part on each worker.
type sharedFunc struct {
	f       SimulatorFunc
	workers int
}

func (s sharedFunc) Simulate(ctx context.Context, x []float64, random *rng.Stream, draws []float64) error {
	parts := min(s.workers, len(draws))
	_, err := parallel.InOrder(parts, parts, func(i int) (err error) {
		defer catch(&err)
		return s.f.fill(ctx, slices.Clone(x), random, draws[:(i+1)*len(draws)/parts], i*len(draws)/parts)
	})
	return err
}

// fill makes the draws from first on.
func (f SimulatorFunc) fill(ctx context.Context, x []float64, random *rng.Stream, draws []float64, first int) (err error) {
	own := new(struct {
		stream rng.Stream
		_      [120]byte // keeps two workers off one cache line
	})
	for i := first; i < len(draws); i++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		own.stream = random.Derive(uint64(i))
		if draws[i], err = f(x, &own.stream); err != nil {
			return err
		}
	}
	return nil
}

// Risk is the objective that applies a measure to a simulator's draws.
type Risk struct {
	Simulator Simulator
	Measure   riskmeasures.Measure
}

// Estimate returns the measure of n draws at x.
func (r Risk) Estimate(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
	d, err := r.draw(ctx, x, n, key)
	if err != nil {
		return 0, err
	}
	return r.Measure.Value(d), nil
}

// Assess returns the measure of n draws at x, with its error bar.
func (r Risk) Assess(ctx context.Context, x []float64, n int, key uint64, confidence float64) (riskmeasures.Estimate, error) {
	d, err := r.draw(ctx, x, n, key)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	return riskmeasures.Evaluate(r.Measure, d, confidence)
}

// caveats says why the measure should not be maximised, if it should not.
func (r Risk) caveats() (list warning.List) {
	if err := riskmeasures.CheckObjective(r.Measure); err != nil {
		list.Addf(warning.Setting, "%v", err)
	}
	return list
}

func (r Risk) draw(ctx context.Context, x []float64, n int, key uint64) (d riskmeasures.Distribution, err error) {
	if r.Simulator == nil || r.Measure == nil || n < 1 {
		return d, errors.New("a Risk needs a simulator, a measure and at least one draw")
	}
	if err := riskmeasures.Validate(r.Measure); err != nil {
		return d, err
	}
	draws := slices.Repeat([]float64{math.NaN()}, n) // a draw that is left out must not pass for 0
	if err := r.Simulator.Simulate(ctx, x, rng.New(key), draws); err != nil {
		return d, err
	}
	for i, v := range draws {
		if !finite(v) {
			return d, fmt.Errorf("draw %d of %d is %v; it must be a finite number", i+1, n, v)
		}
	}
	return riskmeasures.FromSamples(draws)
}
