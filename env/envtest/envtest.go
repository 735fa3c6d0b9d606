// Package envtest finds the mistakes in an environment that would spoil a run
// or its numbers. In a test of your own environment, write
//
//	envtest.Test(t, factory)
//
// The checks play random actions, so they can miss a fault in a state that
// such play seldom reaches. They call the environment from one goroutine.
package envtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/warning"
)

// Config bounds a check. A limit of zero takes its default.
type Config struct {
	Seed uint64

	// Steps is the budget of random play, which the last episode may overrun.
	// Replays add about a third.
	Steps int

	// EpisodeSteps is the length at which an episode with no horizon counts
	// as endless.
	EpisodeSteps int

	// Time ends the play early. Making environments does not count.
	Time time.Duration

	// Patience is how long one call may take before it counts as hung.
	Patience time.Duration
}

// DefaultConfig returns limits that suit an environment in any language.
func DefaultConfig() Config {
	return Config{Seed: 1, Steps: 100_000, EpisodeSteps: 100_000, Time: 30 * time.Second, Patience: 90 * time.Second}
}

// Report says what was run and what was found.
type Report struct {
	Findings []Finding `json:"findings"` // the first of each kind
	Checks   []string  `json:"checks"`   // those that ran
	Warnings []string  `json:"warnings"` // what was left undone

	Caveats warning.List `json:"-"` // the warnings, with their kinds

	Episodes  int `json:"episodes"` // replays included
	Steps     int `json:"steps"`
	Instances int `json:"instances"` // environments made
}

// TB is the part of testing.TB that [Test] needs.
type TB interface {
	Helper()
	Context() context.Context
	Error(args ...any)
	Log(args ...any)
}

// Test checks an environment at the default limits, and fails t with each finding.
func Test(t TB, factory env.Factory) {
	t.Helper()
	report, err := Run(t.Context(), factory, DefaultConfig())
	if err != nil {
		t.Error(err)
	}
	for _, finding := range report.Findings {
		t.Error(finding)
	}
	for _, message := range report.Warnings {
		t.Log(message)
	}
}

// Check returns the findings of [Run].
func Check(ctx context.Context, factory env.Factory, config Config) ([]Finding, error) {
	report, err := Run(ctx, factory, config)
	return report.Findings, err
}

// Run checks an environment. It makes two instances, or four to confirm a
// fault, and closes them. The error is for a check that could not be made: a
// bad config, a factory that gives no environment, or a cancelled ctx.
//
// A call that hangs is left behind on its goroutine, once the context that the
// factory got has been cancelled.
func Run(ctx context.Context, factory env.Factory, config Config) (Report, error) {
	if factory == nil {
		return Report{}, errors.New("envtest: the factory is nil")
	}
	if config.Steps < 0 || config.EpisodeSteps < 0 || config.Time < 0 || config.Patience < 0 {
		return Report{}, fmt.Errorf("envtest: a limit in %+v is negative", config)
	}
	d := DefaultConfig()
	config.Steps, config.EpisodeSteps = cmp.Or(config.Steps, d.Steps), cmp.Or(config.EpisodeSteps, d.EpisodeSteps)
	config.Time, config.Patience = cmp.Or(config.Time, d.Time), cmp.Or(config.Patience, d.Patience)
	c := &checker{factory: factory, config: config, slots: maxSlots}
	c.report = Report{Findings: []Finding{}, Checks: []string{}}
	return c.supervise(context.WithValue(ctx, checkingKey{}, true))
}
