package riskmeasures

import (
	"cmp"
	"errors"
	"fmt"
)

// IntervalKind is a way to find a confidence interval.
type IntervalKind int

const (
	// Normal intervals come from the influence, as in [Evaluate].
	Normal IntervalKind = iota
	// Bootstrap intervals are the bias-corrected and accelerated ones of Efron,
	// "Better Bootstrap Confidence Intervals" (1987). An [Intervaler] keeps its own.
	Bootstrap
	// Band intervals hold for any distribution within known bounds and any number of
	// independent samples. The measure must be [Monotone].
	Band
)

// IntervalConfig says which intervals [EvaluateSamples] gives.
type IntervalConfig struct {
	Kind       IntervalKind
	Confidence float64 // in (0, 1)
	Low, High  float64 // for a band, the range of all possible returns
	Seed       uint64  // of the resamples, and of the share that a band holds out

	// Workers is the number of goroutines that resample and call the measures; 0
	// uses all cores. It changes no result.
	Workers int
}

// DefaultIntervalConfig returns normal 95% intervals.
func DefaultIntervalConfig() IntervalConfig { return IntervalConfig{Confidence: 0.95, Seed: 1} }

// ErrNotMonotone says that a band was asked of a measure that it cannot bound.
var ErrNotMonotone = errors.New("riskmeasures: a band bounds only measures that never fall when an outcome improves")

// Check reports whether c is valid and can give an interval for m.
func (c IntervalConfig) Check(m Measure) error {
	if err := cmp.Or(checkConfidence(c.Confidence), Validate(m)); err != nil {
		return err
	}
	switch {
	case c.Kind < Normal || c.Kind > Band:
		return fmt.Errorf("riskmeasures: unknown kind of interval %d", c.Kind)
	case c.Workers < 0:
		return fmt.Errorf("riskmeasures: workers is %d; it must not be negative", c.Workers)
	case c.Kind != Band:
		return nil
	case !finite(c.Low) || !finite(c.High) || c.Low >= c.High:
		return fmt.Errorf("riskmeasures: the bounds are %v and %v; a band needs finite bounds, the lower first", c.Low, c.High)
	case !IsMonotone(m):
		return ErrNotMonotone
	}
	return nil
}
