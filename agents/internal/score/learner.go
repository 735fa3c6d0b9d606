// Package score learns by the score-function gradient of a risk measure,
//
//	E[(influence(G) - baseline) * sum over t of grad log pi(a_t | s_t)].
//
// It is the part that pgcpt and pncpt share; they differ in their [Stepper].
//
// Followed from the start, that gradient misleads in two ways. A tail measure is
// blind to success, and learns to hide. And a risk measure has optima far from the
// mean's, between which every mixture is worse than either. So the main climb
// starts from a bolder objective, a short second climb keeps to a timid one, and
// fresh episodes decide between them.
package score

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// Config is what the two agents let a user set; see pgcpt.Config.
type Config struct {
	Batch           int
	Entropy, Warmup float64

	leastBatch int // if Batch is 0
}

// Stepper turns advantages into new parameters. Its exported fields are its state.
type Stepper interface {
	// Step is told the share of its episodes that the climb has spent. The
	// advantages have a root mean square of about 1.
	Step(p policy.Trainable, batch *env.Trajectories, advantages []float64, fraction float64) ([]float64, error)
}

// leastContest returns the least budget that can spare a second climb. A network
// needs more iterations than a table to get anywhere.
func leastContest(p policy.Policy) int {
	if _, ok := p.(policy.Table); ok {
		return 2_000
	}
	return 10_000
}

// aside returns the episodes that the main climb leaves for another purpose: 6% of
// the budget, or more of a small one, to come nearer to enough.
func aside(budget, enough int, mostShare float64) int {
	return max(int(0.06*float64(budget)), min(enough, int(mostShare*float64(budget))))
}

// timidWarmup leaves the second climb a third of the way to the measure: on its
// small batches it would otherwise miss the rare outcomes, and turn bold.
const timidWarmup = 3

// Learner is an [agents.Agent] and [agents.Resumable].
type Learner struct {
	measure     riskmeasures.Measure
	newStepper  func() Stepper
	main, timid *climb
	winner      policy.Trainable // nil until the contest is over
	last        agents.Iteration // of the main climb
}

// New returns a learner that starts from p, with a stepper for each climb.
func New(p policy.Trainable, m riskmeasures.Measure, newStepper func() Stepper, config Config) (*Learner, error) {
	switch {
	case p == nil:
		return nil, errors.New("the policy is nil")
	case config.Batch < 0 || config.Batch == 1:
		return nil, fmt.Errorf("batch is %d; it must be at least 2, or 0 to follow the budget", config.Batch)
	case !(config.Entropy >= 0 && config.Entropy <= 100):
		return nil, fmt.Errorf("entropy is %v; it must be from 0 to 100", config.Entropy)
	case !(config.Warmup >= 0 && config.Warmup <= 1):
		return nil, fmt.Errorf("warmup is %v; it must be a share of the budget, from 0 to 1", config.Warmup)
	}
	if err := riskmeasures.Validate(m); err != nil {
		return nil, err
	}
	l := &Learner{measure: m, newStepper: newStepper}
	l.main = &climb{config: config, measure: m, anchor: riskmeasures.Mean{}, policy: p, Stepper: newStepper()}
	if !riskmeasures.IsLinear(m) && config.Warmup > 0 {
		config.Entropy, config.Warmup, config.leastBatch = 0, timidWarmup, 30 // a smaller batch has no tail
		if alpha, tail := riskmeasures.LowerTail(m); tail {
			m, config.Warmup = riskmeasures.CVaR{Alpha: alpha}, 0
		}
		l.timid = &climb{config: config, measure: m, anchor: riskmeasures.CVaR{Alpha: 0.05}, policy: p, Stepper: newStepper()}
	}
	return l, nil
}

// Policy returns the winner of the contest, or before it the main climb's policy.
func (l *Learner) Policy() policy.Policy {
	if l.winner != nil {
		return l.winner
	}
	return l.main.result()
}

// Learn does an iteration of the climb that is further behind, or the contest.
func (l *Learner) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	main, timid := agents.Budget{Total: budget.Total, Spent: l.main.Spent}, agents.Budget{}
	if l.timid != nil && budget.Total >= leastContest(l.main.policy) {
		timid = agents.Budget{Total: aside(budget.Total, 3000, 0.15), Spent: l.timid.Spent}
		main.Total -= timid.Total + aside(budget.Total, 2000, 0.1)/6*6 // two or three contestants share it
	}
	switch {
	case timid.Left() > 0 && timid.Fraction() < main.Fraction():
		_, err := l.timid.iterate(ctx, runner, timid)
		return l.last, err
	case main.Left() > 0:
		iteration, err := l.main.iterate(ctx, runner, main)
		if err == nil {
			l.last = iteration
		}
		return iteration, err
	case timid.Total > 0 && l.winner == nil:
		return l.contest(ctx, runner, budget.Left())
	}
	return agents.Iteration{}, agents.ErrDone
}
