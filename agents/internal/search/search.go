// Package search makes an agent of any simopt optimizer. The point is a
// policy's parameters, a sample is an episode, and the objective is a risk
// measure of the returns.
package search

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/simopt"
	"github.com/riskgym/riskgym/warning"
)

// Config sets up [New].
type Config struct {
	// Warmup is the share of the budget over which the objective moves from
	// the mean to the measure.
	Warmup float64

	// Plain gives the optimizer the measure and the parameters as they are, as
	// the papers do: there is no warm-up, and the domain's scale is 1.
	Plain bool

	// Tuning lists the settings that Plain leaves without effect.
	Tuning []Setting
}

// Setting is a number that a user may have chosen.
type Setting struct {
	Name           string
	Value, Default float64
}

// Optimizer is an optimizer that a checkpoint can hold.
type Optimizer interface {
	simopt.Optimizer
	agents.Resumable
}

// agent learns by one step of its optimizer at a time.
type agent struct {
	measure riskmeasures.Measure
	config  Config
	build   func(start []float64, unit float64) (Optimizer, error)

	policy    policy.Trainable
	start     []float64
	unit      float64 // the domain's scale; 0 until the pilot has run
	balance   balance
	optimizer Optimizer

	// fault is set once the optimizer has moved to a point that the policy refuses.
	// There is then no state to save or go on from, until one is restored.
	fault error
}

// New returns an [agents.Resumable] agent that starts from p. It calls build
// whenever it needs the optimizer anew, with a domain whose scale changes the
// policy about as much as 1 changes a table of logits.
func New[O Optimizer](p policy.Trainable, m riskmeasures.Measure, config Config, build func(simopt.Domain) (O, error)) (agents.Agent, error) {
	switch {
	case p == nil:
		return nil, errors.New("agents: the policy is nil")
	case !(config.Warmup >= 0 && config.Warmup < 1):
		return nil, fmt.Errorf("agents: warmup is %v; it must be a share of the budget, at least 0 and below 1", config.Warmup)
	}
	if err := riskmeasures.Validate(m); err != nil {
		return nil, err
	}
	a := &agent{measure: m, config: config, policy: p, start: p.Parameters()}
	a.build = func(start []float64, unit float64) (Optimizer, error) {
		return build(simopt.Domain{Start: start, Scale: slices.Repeat([]float64{unit}, len(start))})
	}
	if config.Plain {
		a.config.Warmup = 0
		if !policy.NeedsCalibration(p) {
			a.unit = 1
		}
	}
	var err error
	if a.optimizer, err = a.build(a.start, 1); err != nil {
		return nil, err
	}
	return a, nil
}

// Policy returns the policy at the optimizer's best guess.
func (a *agent) Policy() policy.Policy { return a.policy }

// Caveats implements [agents.Caveater].
func (a *agent) Caveats() (list warning.List) {
	if err := riskmeasures.CheckObjective(a.measure); err != nil {
		list.Addf(warning.Setting, "%v", err)
	}
	for _, s := range a.config.Tuning {
		if a.config.Plain && s.Value != 0 && s.Value != s.Default {
			list.Addf(warning.Setting, "%s has no effect in the paper's form; leave it out, or turn that form off", s.Name)
		}
	}
	return list
}

// Learn does one iteration. The figures that it returns are those of the
// perturbed policies that it ran.
func (a *agent) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	if a.fault != nil {
		return agents.Iteration{}, a.fault
	}
	if a.unit == 0 {
		return a.pilot(ctx, runner, budget)
	}
	share := measureShare(budget.Fraction(), a.config.Warmup)
	objective := &objective{policy: a.policy, measure: a.measure, runner: runner, mix: a.balance.mix(share), blocks: map[request]int64{}}
	meter, err := simopt.NewMeter(objective, budget)
	if err != nil {
		return agents.Iteration{}, err
	}
	_, err = a.optimizer.Step(ctx, meter)
	if errors.Is(err, simopt.ErrDone) {
		return agents.Iteration{}, agents.ErrDone
	}
	if err != nil {
		return agents.Iteration{}, err
	}
	next, err := a.policy.WithParameters(a.optimizer.Point())
	if err != nil {
		a.fault = fmt.Errorf("agents: updating the policy: %w", err)
		return agents.Iteration{}, a.fault
	}
	a.policy = next
	if share < 1 {
		a.balance.observe(objective.means, objective.values)
	}
	return objective.iteration(), nil
}
