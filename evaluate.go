package riskgym

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// A Method is a way to evaluate policies in an environment.
type Method int

// The methods of [Evaluate].
const (
	MonteCarlo Method = iota // sample each policy, on common random numbers
	Exact                    // use the environment's model
	Importance               // sample the Behavior policy, and weight its episodes
	Search                   // search for a behavior policy that meets the outcomes which matter; see package bpsr
)

// EvaluateConfig sets up [Evaluate].
type EvaluateConfig struct {
	Options

	// Compare lists further policies, which get their differences from the first too.
	Compare []policy.Policy

	Episodes int // the budget, for all the policies together; 0 is 10,000
	Method   Method

	// Behavior is the policy that Importance samples, or that Search starts from.
	Behavior policy.Policy
	Search   *bpsr.Config // nil for the default
}

// Evaluation is the result of [Evaluate].
type Evaluation struct {
	Result
	Behavior policy.Policy // what Search found for the first policy
}

// Evaluate says how risky a fixed policy is in an environment.
func Evaluate(ctx context.Context, factory env.Factory, p policy.Policy, measure riskmeasures.Measure, config EvaluateConfig) (out Evaluation, err error) {
	e, err := config.newJob(p, measure)
	if err != nil {
		return out, err
	}
	out.Result, err = e.finish(e.withRunner(ctx, factory, func(runner *rollout.Runner) (err error) {
		model, _ := runner.Model()
		if err := e.check(ctx, runner.Spec(), model); err != nil {
			return inputError{err}
		}
		switch config.Method {
		case Exact:
			err = e.exact(ctx, model)
		case Importance:
			err = e.importance(ctx, runner)
		case Search:
			out.Behavior, err = e.search(ctx, runner)
		default:
			err = e.monteCarlo(ctx, runner, e.policies, e.each)
		}
		e.result.Episodes, e.result.Steps = runner.Episodes(), runner.Steps()
		return err
	}))
	return out, err
}

// Check finds what [Evaluate] would refuse before its first episode, for a caller that
// checks many jobs before it runs any. The model is nil if the environment has none.
func (c EvaluateConfig) Check(ctx context.Context, problem env.Spec, model env.Model, p policy.Policy, measure riskmeasures.Measure) error {
	e, err := c.newJob(p, measure)
	if err == nil {
		err = e.check(ctx, problem, model)
	}
	if err != nil {
		return inputError{err}
	}
	return nil
}

type evaluation struct {
	*job
	config   EvaluateConfig
	policies []policy.Policy
	each     int           // episodes for each policy
	searches []*bpsr.Agent // one for each policy
}

func (c EvaluateConfig) newJob(p policy.Policy, measure riskmeasures.Measure) (e *evaluation, err error) {
	c.Episodes = cmp.Or(c.Episodes, 10_000)
	e = &evaluation{config: c, policies: append([]policy.Policy{p}, c.Compare...)}
	e.each = c.Episodes / len(e.policies)
	e.job, err = newJob(c.Options, measure, numbered(len(e.policies))...)
	return e, err
}

func (e *evaluation) check(ctx context.Context, problem env.Spec, model env.Model) error {
	for i, p := range e.policies {
		p, err := policy.Relabel(p, problem)
		if err == nil {
			e.policies[i], err = p, checkPolicy(ctx, problem, model, p)
		}
		if err != nil {
			return e.blame(i, err)
		}
	}
	switch c := e.config; {
	case c.Method < MonteCarlo || c.Method > Search:
		return fmt.Errorf("there is no method %d", c.Method)
	case c.Behavior != nil && c.Method != Importance && c.Method != Search:
		return errors.New("--behavior needs --method is or --method bpsr")
	case c.Method == Exact && model == nil:
		return errors.New("the environment has no model of its transitions; use --method mc")
	case c.Episodes < 1 || e.each == 0 && (c.Method == MonteCarlo || c.Method == Search):
		return fmt.Errorf("--episodes %d cannot be shared among %d policies; raise it", c.Episodes, len(e.policies))
	case c.Method == Importance || c.Method == Search:
		return e.checkWeighted(ctx, problem, model)
	}
	return nil
}

func checkPolicy(ctx context.Context, problem env.Spec, model env.Model, p policy.Policy) error {
	if p == nil {
		return errors.New("it is nil")
	}
	if err := policy.Check(p, problem); err != nil || model == nil {
		return err
	}
	return exact.CheckPolicy(ctx, model, p)
}

func (e *evaluation) exact(ctx context.Context, model env.Model) error {
	for i, p := range e.policies {
		err := e.addExact(ctx, model, i, p, exact.DefaultConfig())
		if errors.Is(err, limit.Err) {
			err = fmt.Errorf("%w (--method mc samples)", err)
		}
		if err != nil {
			return e.blame(i, err)
		}
		for m, first := range e.result.Policies[0].Estimates {
			if i > 0 {
				e.addDifference(i, m, exactly(e.result.Policies[i].Estimates[m].Value-first.Value), true)
			}
		}
	}
	return nil
}
