// Package score learns a table by REINFORCE, the score-function gradient, for any risk measure:
//
//	E[(influence(G) - baseline) * sum over t of grad log pi(a_t | s_t)].
//
// It is the part that pgcpt and pncpt share; they differ in their [Optimizer]. One
// iteration is [run.iterate].
//
// Followed from the start, that gradient misleads in two ways. A tail measure is
// blind to success, and learns to hide, so the objective warms up from the mean to
// the measure. But a policy that is good on average can be a local optimum for the
// measure. So there is also a short, cautious run, and fresh episodes choose
// between the two.
package score

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// Config is what the two agents let a user set; see pgcpt.Config.
type Config struct {
	Batch           int
	Entropy, Warmup float64
}

// Validate returns an error that names a setting which is out of range.
func (c Config) Validate() error {
	switch {
	case c.Batch < 0 || c.Batch == 1:
		return fmt.Errorf("batch is %d; it must be at least 2, or 0 to follow the budget", c.Batch)
	case !(c.Entropy >= 0 && c.Entropy <= 100):
		return fmt.Errorf("entropy is %v; it must be from 0 to 100", c.Entropy)
	case !(c.Warmup >= 0 && c.Warmup <= 1):
		return fmt.Errorf("warmup is %v; it must be a share of the budget, from 0 to 1", c.Warmup)
	}
	return nil
}

// Optimizer turns advantages into new parameters.
type Optimizer interface {
	// Step is given advantages with a root mean square of about 1.
	Step(p policy.Trainable, batch *Batch) ([]float64, error)

	agents.Resumable
}

const (
	// millionBatch is the typical batch for a budget of a million episodes.
	millionBatch = 2000

	// leastBudget is the least that can spare a cautious run.
	leastBudget = 2000

	// leastBatch is where a batch starts to give a baseline and a direction.
	leastBatch = 8

	// leastCautiousBatch is more, since a smaller batch has no tail to avoid.
	leastCautiousBatch = 30

	// cautiousAlpha is the tail that the cautious run avoids, unless the measure names
	// its own. It is about the smallest that the run's batches can show.
	cautiousAlpha = 0.05
)

// Learner is an [agents.Agent], [agents.Constrained] and [agents.Resumable].
type Learner struct {
	config         Config
	newOptimizer   func() Optimizer
	main, cautious *run             // cautious is nil if the measure needs none
	selected       policy.Trainable // nil until both runs are over
	last           agents.Iteration // of the main run
}

// New returns a learner that starts from p, with an optimizer for each run.
func New(p policy.Table, m riskmeasures.Measure, newOptimizer func() Optimizer, config Config) (*Learner, error) {
	if err := cmp.Or(config.Validate(), riskmeasures.Validate(m)); err != nil {
		return nil, err
	}
	s := settings{Config: config, measure: m, leastBatch: leastBatch}
	if riskmeasures.IsLinear(m) {
		s.Warmup = 0 // it is the mean already
	}
	l := &Learner{config: config, newOptimizer: newOptimizer, main: &run{settings: s, policy: p, optimizer: newOptimizer()}}
	if !riskmeasures.IsLinear(m) {
		l.cautious = l.newCautious(m)
	}
	return l, nil
}

// newCautious returns the cautious run for a measure, or nil if there is no warm-up to mislead the main one.
func (l *Learner) newCautious(m riskmeasures.Measure) *run {
	if l.config.Warmup == 0 {
		return nil
	}
	alpha, isTail := riskmeasures.LowerTail(m)
	if !isTail {
		alpha = cautiousAlpha
	}
	s := settings{Config: Config{Batch: l.config.Batch}, measure: riskmeasures.CVaR{Alpha: alpha}, leastBatch: leastCautiousBatch}
	return &run{settings: s, policy: l.main.policy, optimizer: l.newOptimizer()}
}

// Policy returns the selected policy, or until there is one the main run's.
func (l *Learner) Policy() policy.Policy {
	if l.selected != nil {
		return l.selected
	}
	return l.main.result()
}

// Learn does an iteration of the run that is further behind, and at last selects a policy.
func (l *Learner) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	main, cautious := l.split(budget.Total)
	switch {
	case l.selected != nil:
	case cautious.Left() > 0 && cautious.Fraction() < main.Fraction():
		_, err := l.cautious.iterate(ctx, runner, cautious)
		return l.last, err
	case main.Left() > 0:
		iteration, err := l.main.iterate(ctx, runner, main)
		if err == nil {
			l.last = iteration
		}
		return iteration, err
	case cautious.Total > 0:
		finished := l.main.finished
		l.main.finished = true // even if the total has shrunk past the run's end
		iteration, err := l.selectPolicy(ctx, runner, budget.Left())
		if err != nil && !errors.Is(err, agents.ErrDone) {
			l.main.finished = finished
		}
		return iteration, err
	}
	return agents.Iteration{}, agents.ErrDone
}

// split returns the budgets of the two runs. What they leave is for the selection.
// The total may be an estimate, and then either run may have spent more than its share.
func (l *Learner) split(total int) (main, cautious agents.Budget) {
	if l.cautious == nil {
		return agents.Budget{Total: total, Spent: l.main.spent}, agents.Budget{}
	}
	if total < leastBudget {
		return agents.Budget{Total: total - l.cautious.spent, Spent: l.main.spent}, agents.Budget{}
	}
	// Each gets 6%, which the main run hardly misses. Of a small budget they get more,
	// to come nearer to 100 cautious batches, and to seeing a loss of 1 in 100 several
	// times under each candidate.
	share := func(enough int, most float64) int {
		return max(int(0.06*float64(total)), min(enough, int(most*float64(total))))
	}
	cautious = agents.Budget{Total: share(100*leastCautiousBatch, 0.15), Spent: l.cautious.spent}
	selection := share(2000, 0.1) / 6 * 6 // two or three candidates share it evenly
	if len(l.main.floors) > 0 {
		selection *= 2 // for twice as many
	}
	cautious.Total = max(min(cautious.Total, total-selection-l.main.spent), cautious.Spent)
	return agents.Budget{Total: total - cautious.Total - selection, Spent: l.main.spent}, cautious
}
