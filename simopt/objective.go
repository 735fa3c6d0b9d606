package simopt

import (
	"context"
	"fmt"
)

// Objective is a function that can only be estimated by sampling.
type Objective interface {
	// Estimate returns the value at x as judged from n samples. Within an
	// iteration, calls with equal keys should use the same random numbers, and
	// all other calls independent ones: seeding with rng.New(key) does both.
	Estimate(ctx context.Context, x []float64, n int, key uint64) (float64, error)
}

// ObjectiveFunc makes an [Objective] of a function.
type ObjectiveFunc func(ctx context.Context, x []float64, n int, key uint64) (float64, error)

// Estimate calls f.
func (f ObjectiveFunc) Estimate(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
	return f(ctx, x, n, key)
}

// PointError says where an objective failed or was not finite.
type PointError struct {
	Point []float64
	Err   error
}

// Error names the point, or the first coordinates of a long one, and the cause.
func (e *PointError) Error() string {
	return fmt.Sprintf("simopt: objective at %s: %v", describe(e.Point), e.Err)
}

// Unwrap returns the cause.
func (e *PointError) Unwrap() error { return e.Err }

// describe prints a point briefly enough for a message.
func describe(x []float64) string {
	const shown = 12
	if len(x) <= shown {
		return fmt.Sprint(x)
	}
	return fmt.Sprintf("%v and %d more coordinates", x[:shown], len(x)-shown)
}
