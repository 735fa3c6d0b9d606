// Package planner learns a table of transitions from its own episodes, and
// plans on it with package exact. It is the choice when episodes are costly and
// the observation's index is the whole state. It never reads an [env.Model].
//
// It first explores, by planning for a reward of 1/visits. It then spends the
// rest of the budget where its best plan goes, which corrects the estimates
// that made the plan look good by luck. The plan avoids actions that were never
// tried. Counts are pooled over time, except where the data show that the time
// matters.
//
// If the returns so far are too many to plan on, as they can be with discounting
// or noisy rewards, [exact.Solve] rounds them. If even that is too large, the
// planner settles for a plan that ignores the return so far: the best, under the
// measure, of the optimal plans for a range of exponential utilities. It warns
// of either.
package planner

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

// Config sets up a planner.
type Config struct {
	Explore float64 // share of the budget spent exploring, in (0, 1]
	Random  float64 // share of random actions while exploring; a quarter of it afterwards
	Atoms   int     // most rewards kept for one transition; more are merged, the tails last

	Limits exact.Config // for the last plan
}

// DefaultConfig returns settings that do not depend on the rewards' scale.
func DefaultConfig() Config {
	return Config{Explore: 0.5, Random: 0.2, Atoms: 64, Limits: exact.DefaultConfig()}
}

const (
	minAtoms, maxAtoms = 4, 4096

	rounds     = 4       // plans that are followed after exploring
	steering   = 8       // the last plan gets this many times the work of those
	chunkSteps = 1 << 19 // steps held in memory at once, unless one episode has more
	maxBatch   = 1 << 20 // episodes in one iteration
)

func (c Config) validate() error {
	switch {
	case !(c.Explore > 0 && c.Explore <= 1):
		return fmt.Errorf("explore is %v; it must be a share of the budget, in (0, 1]", c.Explore)
	case !(c.Random >= 0 && c.Random <= 1):
		return fmt.Errorf("random is %v; it must be a share of the actions, in [0, 1]", c.Random)
	case c.Atoms < minAtoms || c.Atoms > maxAtoms:
		return fmt.Errorf("atoms is %d; it must be from %d to %d", c.Atoms, minAtoms, maxAtoms)
	case c.Limits.MaxStates < 1 || c.Limits.MaxAtoms < 1 || c.Limits.MaxWork < 1:
		return fmt.Errorf("the limits are %+v; each must be positive, as in DefaultConfig", c.Limits)
	}
	return nil
}

func checkProblem(problem env.Spec) error {
	if err := problem.Validate(); err != nil {
		return err
	}
	switch {
	case problem.Observation.Count == 0:
		return fmt.Errorf("the observations are %v, and a table needs an index; use a policy-gradient agent", problem.Observation)
	case problem.Action.Count == 0:
		return fmt.Errorf("the actions are %v, and a table needs discrete ones; use a policy-gradient agent", problem.Action)
	case problem.Horizon == 0:
		return errors.New("the environment has no horizon, so a plan could loop for ever; give it one")
	case problem.Observation.Count > maxPairs/problem.Action.Count:
		return limit.Errorf("%d states with %d actions pass the limit of %d pairs; use a policy-gradient agent",
			problem.Observation.Count, problem.Action.Count, maxPairs)
	}
	return nil
}

type agent struct {
	problem env.Spec
	measure riskmeasures.Measure
	config  Config
	uniform policy.Policy

	table *table
	plan  plan // the best for table; without a policy until it is needed
}

// plan is a policy with the reasons why it may not be the best for its table.
type plan struct {
	policy   policy.Policy
	warnings warning.List
}

// New returns a planner, which is also [agents.Resumable], an [agents.Caveater] and an
// [agents.Warner]. The problem needs a horizon, an index in its observations, and
// discrete actions.
func New(problem env.Spec, m riskmeasures.Measure, config Config) (agents.Agent, error) {
	for _, err := range []error{checkProblem(problem), riskmeasures.Validate(m), config.validate()} {
		if err != nil {
			return nil, fmt.Errorf("planner: %w", err)
		}
	}
	uniform, err := policy.Uniform(problem)
	if err != nil {
		return nil, fmt.Errorf("planner: %w", err)
	}
	return &agent{problem: problem, measure: m, config: config, uniform: uniform, table: newTable(problem)}, nil
}

// Learn implements [agents.Agent].
func (a *agent) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (_ agents.Iteration, err error) {
	position := runner.Position()
	defer func() {
		if err != nil {
			runner.SetPosition(position)
		}
	}()
	if own, other := a.problem, runner.Spec(); own.Horizon != other.Horizon || own.Discount != other.Discount {
		return agents.Iteration{}, fmt.Errorf("planner: it was made for horizon %d and discount %v, but the environment has %d and %v",
			own.Horizon, own.Discount, other.Horizon, other.Discount)
	}
	behavior, episodes, err := a.next(ctx, budget)
	if err != nil {
		return agents.Iteration{}, err
	}
	learned := a.table.clone()
	returns, err := a.gather(ctx, runner, behavior, episodes, learned)
	if err != nil {
		return agents.Iteration{}, err
	}
	iteration := agents.Iteration{Objective: a.measure.Value(returns), Mean: returns.Mean()}

	var last plan
	if episodes == budget.Left() { // here the last plan can be cancelled, and report a fault
		if last, err = a.solve(ctx, learned, a.config.Limits); err != nil {
			return agents.Iteration{}, err
		}
	}
	a.table, a.plan = learned, last
	return iteration, nil
}

// next returns the policy to run now, and for how many episodes.
func (a *agent) next(ctx context.Context, budget agents.Budget) (policy.Policy, int, error) {
	exploring := max(int(a.config.Explore*float64(budget.Total)), 1)
	if budget.Spent < exploring || a.table.Longest == 0 {
		// Batches start small, since early on each one shows much that is new.
		episodes := min(budget.Spent/8+4, exploring/32+1, max(exploring-budget.Spent, 1), budget.Left(), maxBatch)
		explorer, err := explore(ctx, estimate(a.problem, a.table))
		return dithered{explorer, a.config.Random}, episodes, err
	}
	limits := a.config.Limits // this plan only steers, so it gets less work
	limits.MaxWork = limits.MaxWork/steering + 1
	best, err := a.solve(ctx, a.table, limits)
	if err != nil {
		return nil, 0, err
	}
	return dithered{best.policy, a.config.Random / 4}, min((budget.Total-exploring)/rounds+1, budget.Left(), maxBatch), nil
}

// gather runs episodes into a table, and returns the distribution of their returns.
func (a *agent) gather(ctx context.Context, runner *rollout.Runner, p policy.Policy, episodes int, into *table) (riskmeasures.Distribution, error) {
	returns := make([]float64, 0, episodes)
	for len(returns) < episodes {
		batch, err := runner.Collect(ctx, p, min(episodes-len(returns), max(chunkSteps/a.problem.Horizon, 1)))
		if err != nil {
			return riskmeasures.Distribution{}, err
		}
		if err := into.add(a.problem, batch, a.config.Atoms); err != nil {
			return riskmeasures.Distribution{}, err
		}
		returns = append(returns, batch.Returns()...)
	}
	return riskmeasures.FromSamples(returns)
}

// Policy returns the best plan for all the episodes so far, and the uniform
// policy before the first. In the middle of a run it has to plan, which can take
// seconds. If the measure fails then, it returns the best plan for the mean;
// Learn reports that fault.
func (a *agent) Policy() policy.Policy { return a.best().policy }

// Caveats implements [agents.Caveater].
func (a *agent) Caveats() warning.List { return slices.Clone(a.best().warnings) }

// Warnings implements [agents.Warner].
func (a *agent) Warnings() []string { return a.Caveats().Messages() }

func (a *agent) best() plan {
	if a.plan.policy != nil {
		return a.plan
	}
	ctx := context.Background()
	best, fault := a.solve(ctx, a.table, a.config.Limits)
	if fault == nil {
		a.plan = best
		return best
	}
	if p, err := approximate(ctx, estimate(a.problem, a.table), riskmeasures.Mean{}); err == nil {
		return plan{p, warning.List{{Kind: warning.Incomplete, Message: "the plan is for the mean, and not for the measure: " + fault.Error()}}}
	}
	return plan{a.uniform, warning.List{{Kind: warning.NotLearned, Message: "there is no plan, so the policy is uniform: " + fault.Error()}}}
}

// solve returns the best plan for a table. It depends on nothing else that is
// learned, so a checkpoint need not hold it.
func (a *agent) solve(ctx context.Context, t *table, limits exact.Config) (plan, error) {
	if t.Longest == 0 {
		return plan{policy: a.uniform}, nil
	}
	m := estimate(a.problem, t)
	solution, err := exact.Solve(ctx, m, a.measure, limits)
	best := plan{policy: solution.Policy}
	for _, doubt := range solution.Doubts {
		if doubt.Kind != warning.Setting { // which is no fault of the table
			doubt.Message = "on the learned table, " + doubt.Message
		}
		best.warnings.Add(doubt)
	}
	if errors.Is(err, exact.ErrTooLarge) {
		best.policy, err = approximate(ctx, m, a.measure)
		best.warnings = shortcuts(m, a.measure)
	}
	if err != nil {
		return plan{}, fmt.Errorf("planner: planning on the learned table: %w", err)
	}
	return best, nil
}
