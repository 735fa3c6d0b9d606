package riskgym

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/ppo"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

// TrainConfig sets up [Train].
type TrainConfig struct {
	Options

	// The budgets, as in [agents.Config]: the first to run out ends the run. With none,
	// it has 20,000 episodes.
	Episodes int
	Steps    int
	Time     time.Duration

	// SubjectTo lists floors that the policy must keep to. The result has a verdict on each.
	SubjectTo []Floor

	// EvalEpisodes score a policy where no model can, outside the budget. 0 is 10,000, or
	// under Steps or Time as many as add an eighth to the run.
	EvalEpisodes int

	// Policy is the one to start from. Nil is a table where observations have an index
	// and actions are discrete, and otherwise a network of 64/64 units, which also sees the
	// time and the return so far unless the measure and those of all floors are linear.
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
	Scored   int           // episodes behind the learned policy's scores; 0 if all are exact
}

// Train learns a policy that maximises the measure. If learning has finished and
// scoring fails, the error comes with a Training that has all but its Result.
func Train(ctx context.Context, factory env.Factory, measure riskmeasures.Measure, config TrainConfig) (t Training, err error) {
	j, err := config.job(measure)
	if err != nil {
		return t, err
	}
	t.Result, err = j.finish(j.withRunner(ctx, factory, func(runner *rollout.Runner) error {
		agent, err := config.agent(ctx, runner.Spec(), j)
		if err != nil {
			return inputError{err}
		}
		if _, hasModel := runner.Model(); !hasModel { // better now than after the training
			if err := fitReturns(ctx, config.EvalEpisodes, "lower --eval-episodes"); err != nil {
				return err
			}
		}
		first := frozen(agent.Policy()) // before training restores the agent
		if err := t.learn(ctx, j, runner, agent, config); err != nil {
			return err
		}
		returns, err := j.score(ctx, runner, 0, t.Policy, config.allowance(t.Progress, learnedShare).reaching(j.decisive()...))
		if err != nil {
			return err
		}
		t.Scored = int(j.result.Episodes)
		brief := config.allowance(t.Progress, firstShare)
		if _, err := j.score(ctx, runner, 1, first, brief); err != nil {
			return err
		}
		// Nobody acts on the first policy's tail.
		untrained := &j.result.Policies[1]
		untrained.doubts = slices.DeleteFunc(untrained.doubts, func(w warning.Warning) bool {
			return warning.List{w}.Has(warning.ThinTail, warning.HeavyTail, warning.UnseenOutcomes)
		})
		shortfall := j.verdict(config.loop(), t.Curve, returns)
		if learned := j.result.Policies[0].Estimates[0]; shortfall != nil && !j.isOptimal(ctx, runner, learned, brief.exactTime) {
			j.result.Warnings.Add(shortfall...)
		}
		return ctx.Err()
	}))
	return t, err
}

// loop returns the settings of the training loop, without observers.
func (c TrainConfig) loop() agents.Config {
	if c.Episodes == 0 && c.Steps == 0 && c.Time == 0 {
		c.Episodes = 20_000
	}
	return agents.Config{Episodes: c.Episodes, Steps: c.Steps, Time: c.Time, Checkpoints: c.Checkpoints}
}

// Check finds what [Train] would refuse before its first episode, for a caller that
// checks many jobs before it runs any.
func (c TrainConfig) Check(ctx context.Context, problem env.Spec, measure riskmeasures.Measure) error {
	j, err := c.job(measure)
	if err != nil {
		return err
	}
	if _, err := c.agent(ctx, problem, j); err != nil {
		return inputError{err}
	}
	return nil
}

func (c TrainConfig) job(measure riskmeasures.Measure) (*job, error) {
	j, err := newScoringJob(c.Options, measure, cmp.Or(c.EvalEpisodes, 1), "learned", "first")
	if err != nil {
		return nil, err
	}
	return j, j.subjectTo(c.SubjectTo)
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
func (c TrainConfig) agent(ctx context.Context, problem env.Spec, j *job) (agent agents.Agent, err error) {
	if agent = c.Agent; agent == nil {
		agent, err = defaultAgent(c.Policy, problem, j.decisive(), c.Seed)
	} else if c.Policy != nil {
		err = errors.New("an Agent has its own policy; set Agent or Policy, not both")
	}
	if err != nil {
		return nil, err
	}
	if err := c.loop().Check(ctx, agent); err != nil {
		return nil, err
	}
	if len(j.floors) > 0 {
		constrained, ok := agent.(agents.Constrained)
		if !ok {
			return nil, errors.New("--subject-to: this agent cannot keep to a floor; use pgcpt or pncpt with their score gradient, or ppo")
		}
		if err := constrained.SubjectTo(j.floors); err != nil {
			return nil, err
		}
	}
	return agent, policy.Check(agent.Policy(), problem)
}

// defaultAgent is for the objective and the measures of any floors, in that order.
func defaultAgent(start policy.Policy, problem env.Spec, measures []riskmeasures.Measure, seed uint64) (_ agents.Agent, err error) {
	var first policy.Trainable
	switch {
	case start != nil:
		first, err = policy.AsTrainable(start, problem)
	case problem.Observation.Count > 0 && problem.Action.Count > 0:
		first, err = policy.NewTabular(problem, policy.TabularConfig{})
	default:
		needy := slices.IndexFunc(measures, func(m riskmeasures.Measure) bool { return !riskmeasures.IsLinear(m) })
		network := ppo.Network(measures[max(needy, 0)])
		network.Seed = seed
		first, err = policy.NewMLP(problem, network)
	}
	if err != nil {
		return nil, err
	}
	return pgcpt.New(first, measures[0], pgcpt.DefaultConfig())
}

// frozen copies a policy if it can, since a user's agent may change its own in place.
// One that has a file form never changes, and a copy of it would not stay noiseless.
func frozen(p policy.Policy) policy.Policy {
	if _, err := policy.Marshal(p); err == nil {
		return p
	}
	if t, ok := p.(policy.Trainable); ok {
		if copied, err := t.WithParameters(slices.Clone(t.Parameters())); err == nil {
			return copied
		}
	}
	return p
}

func (t *Training) learn(ctx context.Context, j *job, runner *rollout.Runner, agent agents.Agent, config TrainConfig) (err error) {
	loop := config.loop()
	total := cmp.Or(loop.Episodes, loop.Steps, int(max(loop.Time.Milliseconds(), 1)))
	reach := j.track("training", total)
	defer reach(total)
	loop.Curve, loop.Observers = &t.Curve, append(slices.Clip(config.Observers), func(p agents.Progress) error {
		reach(int(math.Round(loop.Fraction(p) * float64(total))))
		return nil
	})
	start := time.Now()
	t.Progress, err = agents.Train(ctx, agent, runner, loop)
	if err != nil {
		return err
	}
	t.Policy, t.Duration = agent.Policy(), time.Since(start)
	j.result.Warnings.Add(t.Progress.Caveats()...)
	j.result.Warnings.Add(agents.Caveats(agent)...)
	return nil
}
