package riskgym

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

// TrainConfig sets up [Train].
type TrainConfig struct {
	Options

	Episodes int // the budget; 0 is 20,000

	// EvalEpisodes score a policy where no model can, outside the budget. 0 is 10,000.
	EvalEpisodes int

	// Policy is the one to start from. Nil is a table where observations have an index
	// and actions are discrete, and otherwise a network.
	Policy policy.Policy

	// Agent is the learner, made for the same measure. It has its own policy, so set
	// only one of the two. Nil is the policy gradient of package pgcpt.
	Agent agents.Agent

	Checkpoints agents.Checkpoints
	Observers   []agents.Observer
}

// Training is a learned policy and its scores. The result's policies are the learned
// one and then the first, both scored exactly if the environment has a model of workable
// size, and otherwise on fresh episodes.
type Training struct {
	Result
	Policy   policy.Policy
	Progress agents.Progress // what learning spent, before any resume too
	Curve    agents.Curve
	Duration time.Duration // of learning, in this call
}

// Train learns a policy that maximises the measure. If learning has finished and
// scoring fails, the error comes with a Training that has all but its Result.
func Train(ctx context.Context, factory env.Factory, measure riskmeasures.Measure, config TrainConfig) (t Training, err error) {
	config.Episodes, config.EvalEpisodes = cmp.Or(config.Episodes, 20_000), cmp.Or(config.EvalEpisodes, 10_000)
	j, err := newScoringJob(config.Options, measure, config.EvalEpisodes, "learned", "first")
	if err != nil {
		return t, err
	}
	t.Result, err = j.finish(j.withRunner(ctx, factory, func(runner *rollout.Runner) error {
		agent, err := config.agent(ctx, runner.Spec(), measure)
		if err != nil {
			return inputError{err}
		}
		// The agent still has its first policy, since only training restores it.
		if err := j.score(ctx, runner, 1, agent.Policy(), config.EvalEpisodes); err != nil {
			return err
		}
		ofFirst := j.result.Warnings
		j.result.Warnings = nil
		if err := t.learn(ctx, j, runner, agent, config); err != nil {
			return err
		}
		if err := j.score(ctx, runner, 0, t.Policy, config.EvalEpisodes); err != nil {
			return err
		}
		if learned, first := j.result.Policies[0].Estimates[0], j.result.Policies[1].Estimates[0]; learned.Upper < first.Lower {
			j.result.Warnings.Addf(warning.NotLearned, "the learned policy scores below the first; raise --episodes, or try another --agent")
		}
		j.result.Warnings.Add(ofFirst...)
		return nil
	}))
	return t, err
}

// Check finds what [Train] would refuse before its first episode, for a caller that
// checks many jobs before it runs any.
func (c TrainConfig) Check(ctx context.Context, problem env.Spec, measure riskmeasures.Measure) error {
	if _, err := newScoringJob(c.Options, measure, cmp.Or(c.EvalEpisodes, 1)); err != nil {
		return err
	}
	if _, err := c.agent(ctx, problem, measure); err != nil {
		return inputError{err}
	}
	return nil
}

// newScoringJob returns a job that scores the policies that it makes.
func newScoringJob(o Options, measure riskmeasures.Measure, episodes int, policies ...string) (*job, error) {
	switch {
	case episodes < 1:
		return nil, badInput("--eval-episodes is %d; it must be positive", episodes)
	case o.Interval.Kind != riskmeasures.Normal:
		return nil, badInput("a new policy is scored with normal intervals; for another kind, pass it to Evaluate")
	}
	return newJob(o, measure, policies...)
}

// agent returns the learner, if its policy suits the problem and fits in memory.
func (c TrainConfig) agent(ctx context.Context, problem env.Spec, measure riskmeasures.Measure) (agent agents.Agent, err error) {
	if agent = c.Agent; agent == nil {
		agent, err = defaultAgent(c.Policy, problem, measure, c.Seed)
	} else if c.Policy != nil {
		err = errors.New("an Agent has its own policy; set Agent or Policy, not both")
	}
	if err != nil {
		return nil, err
	}
	if err := (agents.Config{Episodes: cmp.Or(c.Episodes, 1), Checkpoints: c.Checkpoints}).Check(ctx, agent); err != nil {
		return nil, err
	}
	return agent, policy.Check(agent.Policy(), problem)
}

func defaultAgent(start policy.Policy, problem env.Spec, measure riskmeasures.Measure, seed uint64) (_ agents.Agent, err error) {
	var first policy.Trainable
	switch {
	case start != nil:
		first, err = policy.AsTrainable(start, problem)
	case problem.Observation.Count > 0 && problem.Action.Count > 0:
		first, err = policy.NewTabular(problem, policy.TabularConfig{})
	default:
		network := policy.DefaultMLPConfig()
		network.Seed = seed
		first, err = policy.NewMLP(problem, network)
	}
	if err != nil {
		return nil, err
	}
	return pgcpt.New(first, measure, pgcpt.DefaultConfig())
}

func (t *Training) learn(ctx context.Context, j *job, runner *rollout.Runner, agent agents.Agent, config TrainConfig) (err error) {
	reach := j.track("training", config.Episodes)
	defer reach(config.Episodes)
	show := func(p agents.Progress) error {
		reach(p.Episodes)
		return nil
	}
	start := time.Now()
	runner.SetPosition(0)
	t.Progress, err = agents.Train(ctx, agent, runner, agents.Config{
		Episodes: config.Episodes, Checkpoints: config.Checkpoints, Curve: &t.Curve,
		Observers: append(slices.Clip(config.Observers), show),
	})
	if err != nil {
		return err
	}
	t.Policy, t.Duration = agent.Policy(), time.Since(start)
	j.result.Warnings.Add(t.Progress.Caveats()...)
	j.result.Warnings.Add(agents.Caveats(agent)...)
	return nil
}

// score adds the measures of p: exactly if it can, and otherwise from episodes that training never uses.
func (j *job) score(ctx context.Context, runner *rollout.Runner, index int, p policy.Policy, episodes int) error {
	model, hasModel := runner.Model()
	if hasModel {
		if err := j.addExact(ctx, model, index, p); !errors.Is(err, limit.Err) {
			return err
		}
	}
	runner.SetPosition(rollout.Holdout)
	steps := runner.Steps()
	returns, err := j.distribution(ctx, runner, index, p, episodes)
	if err != nil {
		return err
	}
	j.result.Episodes, j.result.Steps = j.result.Episodes+int64(episodes), j.result.Steps+runner.Steps()-steps
	for i, m := range j.measures {
		err := limit.Err
		if hasModel && riskmeasures.IsLinear(m) { // within reach even if the distribution is not
			err = j.addValue(ctx, model, index, p, i, exact.DefaultConfig())
		}
		if errors.Is(err, limit.Err) {
			err = j.addMeasure(ctx, index, i, returns)
		}
		if err != nil {
			return err
		}
	}
	if j.keeps(index) {
		j.result.Policies[index].Returns = returns
	}
	return nil
}

// addValue adds one measure of p as the model gives it.
func (j *job) addValue(ctx context.Context, model env.Model, index int, p policy.Policy, measure int, config exact.Config) error {
	values, err := exact.Values(ctx, model, p, config, j.measures[measure])
	if err == nil {
		j.add(index, measure, exactly(values[0]), true)
	}
	return err
}
