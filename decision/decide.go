// Package decision picks the action of the highest expected utility under a
// density that is known only up to a constant.
//
// It draws points by Metropolis-Hastings, either from that density or from the
// loss-calibrated one of Abbasnejad, Domke and Sanner, "Loss-calibrated Monte
// Carlo Action Selection" (2014), which favours points where the choice matters.
// Self-normalised weights undo the difference.
package decision

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/warning"
)

// Sampler is the density that the chain draws from.
type Sampler int

const (
	// Calibrated draws from the problem's density times [Spread] plus a floor.
	// The floor keeps the chain visiting points where all actions tie, without
	// which the expected utilities would be biased.
	Calibrated Sampler = iota

	// Plain draws from the problem's density.
	Plain
)

const (
	leastSamples = 20
	maxKept      = 36_000_000 // numbers in memory
)

// Config says how to sample.
type Config struct {
	Sampler Sampler

	// Samples is the number of points at which the problem is evaluated: the
	// start, the burn-in and rejected proposals included. It is at least 20.
	Samples int

	// BurnIn is how many of the samples only tune the chain. Zero means a tenth
	// of them, or 20 a coordinate if that is more, but at most half.
	BurnIn int

	Seed uint64
}

// DefaultConfig returns 10,000 calibrated samples.
func DefaultConfig() Config { return Config{Sampler: Calibrated, Samples: 10_000, Seed: 1} }

// Check reports whether the problem is valid and the config can serve it.
func (c Config) Check(p Problem) error {
	if err := p.Validate(); err != nil {
		return err
	}
	switch most := maxKept / p.keptNumbers(); {
	case c.Sampler != Calibrated && c.Sampler != Plain:
		return fmt.Errorf("decision: there is no sampler %d", c.Sampler)
	case c.Samples < leastSamples:
		return fmt.Errorf("decision: samples is %d; it must be at least %d", c.Samples, leastSamples)
	case c.Samples > most:
		return limit.Errorf("decision: samples is %d; all are kept in memory, so the limit for this problem is %d; average runs with several seeds", c.Samples, most)
	case c.BurnIn < 0 || c.BurnIn > c.Samples-leastSamples/2:
		return fmt.Errorf("decision: the burn-in is %d; it is part of the %d samples, and must leave %d of them", c.BurnIn, c.Samples, leastSamples/2)
	}
	return nil
}

// Estimate is a value with a standard error that allows for the weights and for
// autocorrelation. The error is NaN if the chain never moved.
type Estimate struct{ Value, StdErr float64 }

// Result is a decision and the evidence for it.
type Result struct {
	Best, Next int        // the actions with the two highest estimates
	Utilities  []Estimate // the expected utility of each action
	Lead       Estimate   // Best's less Next's, from the same points
	Diagnostics
	Caveats  warning.List // reasons for doubt, each with a remedy
	Warnings []string     // their messages
}

// Decide estimates every action's expected utility from one chain. An error of
// the problem's comes back with the point at which it arose.
func Decide(ctx context.Context, p Problem, config Config) (Result, error) {
	if err := config.Check(p); err != nil {
		return Result{}, err
	}
	if err := limit.Fit(ctx, int64(config.Samples), 8*int64(p.keptNumbers()), "samples to keep"); err != nil {
		return Result{}, fmt.Errorf("decision: %w", err)
	}
	burnIn := config.BurnIn
	if burnIn == 0 {
		burnIn = min(max(config.Samples/10, 20*len(p.Start)), config.Samples/2)
	}
	c, err := newChain(p, config.Seed)
	if err != nil {
		return Result{}, err
	}
	meanSpread, err := c.burnIn(ctx, burnIn-1) // the start was one sample
	if err != nil {
		return Result{}, err
	}
	if config.Sampler == Calibrated {
		c.calibrate(meanSpread, config.Samples)
	}
	t, err := c.sample(ctx, config.Samples-burnIn)
	if err != nil {
		return Result{}, err
	}
	r := t.summarise()
	r.BurnIn, r.Steps = burnIn, c.stepSizes()
	r.Caveats = r.caveats(p, config.Sampler, t)
	r.Warnings = r.Caveats.Messages()
	return r, nil
}
