package simopt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/rng"
)

// Budget counts the samples of a whole run: an estimate from n samples spends n.
type Budget struct {
	Total, Spent int
}

// Left returns the number of samples that may still be drawn.
func (b Budget) Left() int { return b.Total - b.Spent }

// Fraction returns the share of the budget that is spent, from 0 to 1.
func (b Budget) Fraction() float64 { return float64(b.Spent) / float64(b.Total) }

// Meter is an optimizer's only way to its objective. It holds every optimizer
// to the budget, and turns every failure of the objective into a [PointError].
// It is not safe for concurrent use.
type Meter struct {
	objective Objective
	budget    Budget
	workers   int
	pace      float64 // seconds a sample in the last estimate, or 0 before the first
}

// NewMeter returns a meter on an objective. [Maximize] makes its own; this is
// for callers that run the iterations themselves.
func NewMeter(objective Objective, budget Budget) (*Meter, error) {
	switch {
	case objective == nil:
		return nil, errors.New("simopt: the objective is nil")
	case budget.Total < 1:
		return nil, fmt.Errorf("simopt: the budget is %d samples; it must be positive", budget.Total)
	case budget.Spent < 0 || budget.Spent > budget.Total:
		return nil, fmt.Errorf("simopt: %d samples are spent; that must be between 0 and the budget, %d", budget.Spent, budget.Total)
	}
	return &Meter{objective: objective, budget: budget}, nil
}

// Budget returns the budget as it now stands.
func (m *Meter) Budget() Budget { return m.budget }

// Estimate spends n samples on a finite estimate of the objective at x.
func (m *Meter) Estimate(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
	values, err := m.estimateEach(ctx, [][]float64{x}, n, []uint64{key})
	if err != nil {
		return 0, err
	}
	return values[0], nil
}

// compare estimates each point from n samples, on one key if the random numbers
// are to be common, and otherwise on a key each.
func (m *Meter) compare(ctx context.Context, points [][]float64, n int, random *rng.Stream, common bool) ([]float64, error) {
	keys := make([]uint64, len(points))
	for i := range keys {
		if keys[i] = keys[0]; i == 0 || !common {
			keys[i] = random.Uint64()
		}
	}
	return m.estimateEach(ctx, points, n, keys)
}

const (
	sampleBytes = 64     // what a [Risk] takes for each draw, with the copies that sort it
	leastShared = 200e-6 // seconds of work, below which waking another core costs more than it saves
)

// workersFor returns how many estimates of n samples to make at once.
func (m *Meter) workersFor(ctx context.Context, points, n int) int {
	if m.workers <= 1 || n < 1 || m.pace > 0 && m.pace*float64(points)*float64(n) < leastShared {
		return 1
	}
	fitting := limit.Memory(ctx).Bytes / sampleBytes / int64(n)
	return max(int(min(int64(min(m.workers, points)), fitting)), 1)
}

// estimateEach shares the points among the workers, and lends them any that are left over.
// The error and the samples spent are those of taking the points in turn.
func (m *Meter) estimateEach(ctx context.Context, points [][]float64, n int, keys []uint64) ([]float64, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	values, left := make([]float64, len(points)), m.budget.Left()
	workers := m.workersFor(ctx, len(points), n)
	ctx = parallel.Lend(ctx, m.workers/len(points))
	last, err := parallel.InOrder(workers, len(points), func(i int) (err error) {
		if n < 1 || n > left-i*n {
			return fmt.Errorf("simopt: the optimizer asked for %d samples with %d left", n, left-i*n)
		}
		start := time.Now()
		if values[i], err = m.estimate(ctx, points[i], n, keys[i]); i == 0 {
			m.pace = time.Since(start).Seconds() / float64(n)
		}
		return err
	})
	if err == nil {
		last = len(points) - 1
	}
	if n > 0 {
		m.budget.Spent += n * min(last+1, left/n)
	}
	return values, err
}

func (m *Meter) estimate(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	value, err := m.call(ctx, x, n, key)
	switch {
	case err == nil && finite(value):
		return value, nil
	case err == nil:
		err = fmt.Errorf("the estimate is %v; it must be a finite number", value)
	case ctx.Err() != nil:
		return 0, ctx.Err() // the point is not to blame
	}
	return 0, &PointError{Point: slices.Clone(x), Err: err}
}

// call shields the run from an objective that panics or writes to its point.
func (m *Meter) call(ctx context.Context, x []float64, n int, key uint64) (value float64, err error) {
	defer catch(&err)
	return m.objective.Estimate(ctx, slices.Clone(x), n, key)
}

// catch, deferred, turns a panic into an error.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v", cause)
	}
}

// finite reports whether no value is NaN or infinite.
func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

// positive reports whether v is finite and above 0.
func positive(v float64) bool { return v > 0 && finite(v) }
