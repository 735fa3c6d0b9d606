// Package bpsr estimates the risk of a fixed target policy from few episodes, by
// searching for a behavior policy that meets the outcomes which matter, and
// weighting its episodes back. It follows Lobo et al., "Behavior Policy Search
// for Risk Estimators in RL" (2021).
//
// The variance of an estimate is about E[(ρ·φ)²]/n, where ρ is an episode's
// importance weight and φ the influence of its return. That is least when
// episodes are drawn in proportion to the target's probability times |φ|. Only
// actions are reweighted, so the search cannot help where the danger is the
// environment's own noise.
package bpsr

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// Config sets up a search.
type Config struct {
	// Paper selects Algorithm 1 of the paper: gradient steps from the target,
	// with each episode weighted against the policy that ran it alone.
	Paper bool

	// Defensive is the share of episodes that the target itself runs, in (0, 1).
	// No weight then exceeds about 1/Defensive. The paper's variant uses it only
	// in [Agent.Policy].
	Defensive float64

	// Start, if set, runs the first stage of the search, in place of the target
	// mixed with uniform. The paper's variant takes none.
	Start policy.Policy
}

// DefaultConfig returns the pooled search with a fifth of the episodes on the target.
func DefaultConfig() Config { return Config{Defensive: 0.2} }

// Agent searches for a behavior policy, in one run of [agents.Train].
type Agent struct {
	config  Config
	target  policy.Policy
	measure riskmeasures.Measure

	family   family
	behavior policy.Policy
	stage    int
	done     bool
	episodes Episodes

	pool   pool    // for the default
	length float64 // mean steps of the target's episodes

	current policy.Trainable // for the paper's variant
	size    func(float64) float64
}

// New returns an agent that searches for the behavior policy that best estimates
// the measure of the target's returns.
func New(problem env.Spec, target policy.Policy, measure riskmeasures.Measure, config Config) (*Agent, error) {
	switch {
	case target == nil:
		return nil, errors.New("bpsr: the target policy is nil")
	case !(config.Defensive > 0 && config.Defensive < 1):
		return nil, fmt.Errorf("bpsr: defensive is %v; it must be the share of episodes that the target runs, in (0, 1)", config.Defensive)
	case config.Paper && config.Start != nil:
		return nil, errors.New("bpsr: the paper's variant starts from the target, and takes no other start")
	}
	if err := riskmeasures.Validate(measure); err != nil {
		return nil, err
	}
	if err := policy.Check(target, problem); err != nil {
		return nil, fmt.Errorf("bpsr: the target: %w", err)
	}
	if config.Start != nil {
		if err := policy.Check(config.Start, problem); err != nil {
			return nil, fmt.Errorf("bpsr: the start: %w", err)
		}
	}
	f, err := newFamily(problem, target)
	if err != nil {
		return nil, fmt.Errorf("bpsr: %w", err)
	}
	return &Agent{config: config, target: target, measure: measure, family: f, behavior: target, pool: pool{target: target}}, nil
}

// Learn implements [agents.Agent]. It runs one stage of the search.
func (a *Agent) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	if a.done {
		return agents.Iteration{}, agents.ErrDone
	}
	if a.stage == 0 {
		if err := offpolicy.CheckSize(ctx, budget.Total, 1); err != nil {
			return agents.Iteration{}, fmt.Errorf("bpsr: %w", err)
		}
	}
	learn := a.learnPooled
	if a.config.Paper {
		learn = a.learnPaper
	}
	before := runner.Episodes()
	if err := learn(ctx, runner, budget); err != nil {
		return agents.Iteration{}, err
	}
	a.stage, a.done = a.stage+1, int(runner.Episodes()-before) == budget.Left()
	d, err := a.episodes.Sample(a.measure).Distribution()
	if err != nil {
		return agents.Iteration{}, err
	}
	return agents.Iteration{Objective: a.measure.Value(d), Mean: d.Normalized().Mean()}, nil
}

// Policy implements [agents.Agent]. It is the behavior policy for [offpolicy.Simulate] to
// reuse: a [policy.Mixture] of the target, with the defensive share, and of what
// the search has found.
func (a *Agent) Policy() policy.Policy {
	share := a.config.Defensive
	mixture, err := policy.NewMixture([]policy.Policy{a.target, a.behavior}, []float64{share, 1 - share})
	if err != nil { // New has checked the share, and that the parts fit the problem
		return a.behavior
	}
	return mixture
}

// Episodes returns the weighted returns of the stages so far, from which any
// measure of the target can be estimated.
func (a *Agent) Episodes() Episodes {
	e := a.episodes
	e.Adaptive = true
	return e
}
