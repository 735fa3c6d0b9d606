package riskgym

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// SolveConfig sets up [Solve].
type SolveConfig struct {
	Options

	// SubjectTo may hold one floor, on CVaR or Chance, if the measure is the mean.
	SubjectTo []Floor

	// EvalEpisodes score a plan whose returns are too many to list. 0 is 100,000.
	EvalEpisodes int
}

// planEpisodes is the default of [SolveConfig.EvalEpisodes].
const planEpisodes = 100_000

func (c SolveConfig) job(measure riskmeasures.Measure) (*job, error) {
	j, err := newScoringJob(c.Options, measure, cmp.Or(c.EvalEpisodes, planEpisodes), "plan")
	if err != nil {
		return nil, err
	}
	if err := j.subjectTo(c.SubjectTo); err != nil {
		return nil, err
	}
	return j, j.checkFloors()
}

// Plan is a policy that was computed from a model, and its scores. If the objective has
// an exact value, any further measure that has none is left out.
type Plan struct {
	Result
	Policy   policy.Policy
	Optimal  bool          // no policy is better; if it is false, a warning says why
	Duration time.Duration // of planning
}

// Solve computes a policy that maximises the measure, for an environment that is an
// [env.Model]. It is optimal for the mean, VaR and CVaR, and a local optimum otherwise.
// If a floor cannot be met, the error is an [*UnreachableError].
func Solve(ctx context.Context, factory env.Factory, measure riskmeasures.Measure, config SolveConfig) (plan Plan, err error) {
	episodes := cmp.Or(config.EvalEpisodes, planEpisodes)
	j, err := config.job(measure)
	if err != nil {
		return plan, err
	}
	plan.Result, err = j.finish(j.withRunner(ctx, factory, func(runner *rollout.Runner) error {
		model, ok := runner.Model()
		if !ok {
			return badInput("the environment has no model of its transitions to plan on; train learns from episodes")
		}
		if len(j.floors) > 0 {
			return plan.underFloor(ctx, j, runner, model, episodes)
		}
		start := time.Now()
		limits := exact.DefaultConfig()
		if riskmeasures.IsLinear(measure) {
			limits.MaxMemory = 0 // the budget; other measures fit their grids to this limit, and must do so alike everywhere
		}
		solution, err := exact.Solve(ctx, model, measure, limits)
		if errors.Is(err, limit.Err) {
			err = fmt.Errorf("%w (riskgym train samples)", err)
		}
		if err != nil {
			return err
		}
		plan.Policy, plan.Optimal, plan.Duration = solution.Policy, solution.Optimal, time.Since(start)
		j.result.Warnings.Add(solution.Doubts...)
		if solution.Approximate {
			return j.samplePlan(ctx, runner, solution.Policy, episodes)
		}
		return j.scorePlan(ctx, model, solution)
	}))
	return plan, err
}

func (j *job) samplePlan(ctx context.Context, runner *rollout.Runner, p policy.Policy, episodes int) error {
	returns, err := j.distribution(ctx, runner, 0, p, episodes)
	j.result.Episodes, j.result.Steps = runner.Episodes(), runner.Steps()
	for m := 0; m < len(j.measures) && err == nil; m++ {
		err = j.addMeasure(ctx, 0, m, returns)
	}
	return err
}

func (j *job) scorePlan(ctx context.Context, model env.Model, solution exact.Solution) error {
	j.add(0, 0, exactly(solution.Value), true)
	config := exact.DefaultConfig()
	if riskmeasures.IsLinear(j.measures[0]) {
		config.MaxWork /= 10 // an aside must not take far longer than the plan did
	}
	for m := 1; m < len(j.measures); m++ {
		if err := j.addValue(ctx, model, 0, solution.Policy, m, config); err != nil && !errors.Is(err, limit.Err) {
			return err
		}
	}
	return nil
}
