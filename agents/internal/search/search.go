// Package search makes an agent of any simopt optimizer. The point is a
// policy's parameters, a sample is an episode, and the objective is a risk
// measure of the returns.
package search

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/simopt"
)

// agent learns by one step of its optimizer at a time.
type agent struct {
	policy    policy.Trainable
	measure   riskmeasures.Measure
	optimizer simopt.Optimizer
}

// New returns an agent that starts from p. It calls build with p's parameters
// for the optimizer.
func New(p policy.Trainable, m riskmeasures.Measure, build func(start []float64) (simopt.Optimizer, error)) (agents.Agent, error) {
	switch {
	case p == nil:
		return nil, errors.New("agents: the policy is nil")
	case m == nil:
		return nil, errors.New("agents: the measure is nil")
	}
	if err := riskmeasures.Validate(m); err != nil {
		return nil, err
	}
	optimizer, err := build(p.Parameters())
	if err != nil {
		return nil, err
	}
	return &agent{policy: p, measure: m, optimizer: optimizer}, nil
}

// Policy returns the policy at the optimizer's best guess.
func (a *agent) Policy() policy.Policy { return a.policy }

// Learn does one iteration. The figures that it returns are those of the
// perturbed policies that it ran.
func (a *agent) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	objective := newObjective(a.policy, a.measure, runner)
	meter, err := simopt.NewMeter(objective, simopt.Budget{Total: budget.Total, Spent: budget.Spent})
	if err != nil {
		return agents.Iteration{}, err
	}
	value, err := a.optimizer.Step(ctx, meter)
	if errors.Is(err, simopt.ErrDone) {
		return agents.Iteration{}, agents.ErrDone
	}
	if err != nil {
		return agents.Iteration{}, err
	}
	next, err := a.policy.WithParameters(a.optimizer.Point())
	if err != nil {
		return agents.Iteration{}, fmt.Errorf("agents: updating the policy: %w", err)
	}
	a.policy = next
	return agents.Iteration{Objective: value, Mean: objective.mean}, nil
}
