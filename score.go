package riskgym

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

const (
	// What scoring may add to a run under a budget of steps or time. The first policy
	// only has to show whether anything was learned.
	learnedShare, firstShare = 0.1, 0.025

	// The episodes that score a policy: enough for an interval, and the default.
	leastScored, mostScored = 10, 10_000

	// The learned policy's interval for a tail needs two episodes in it, if so many suffice.
	mostForTail = 100

	// leastExactTime is enough for a small model, and too short to notice.
	leastExactTime = 100 * time.Millisecond
)

// allowance is what scoring one policy may take. A zero is no limit.
type allowance struct {
	least, episodes int

	// These two can end the episodes early.
	steps int64
	time  time.Duration

	exactTime time.Duration
}

// allowance returns a share of what a run has spent of its steps and its time.
func (c TrainConfig) allowance(spent agents.Progress, share float64) allowance {
	a := allowance{least: leastScored, episodes: cmp.Or(c.EvalEpisodes, mostScored)}
	if c.Steps > 0 {
		a.steps = int64(share*float64(spent.Steps)) + 1
	}
	if c.Time > 0 {
		a.time = time.Duration(share*float64(spent.Elapsed)) + 1
		a.exactTime = max(a.time/2, leastExactTime) // if that fails, episodes need the rest
	}
	if c.EvalEpisodes > 0 {
		a.steps, a.time = 0, 0
	}
	return a
}

// reaching returns the allowance with enough episodes to see the tails that the measures read.
func (a allowance) reaching(measures ...riskmeasures.Measure) allowance {
	for _, m := range measures {
		if alpha, isTail := riskmeasures.LowerTail(m); isTail {
			a.least = max(a.least, int(min(math.Ceil(2/alpha), mostForTail)))
		}
	}
	return a
}

// score adds the measures of p: exactly if it can, and otherwise from episodes that training
// never uses. It returns the distribution of those, if it ran any.
func (j *job) score(ctx context.Context, runner *rollout.Runner, index int, p policy.Policy, a allowance) (returns riskmeasures.Distribution, err error) {
	start := time.Now()
	model, hasModel := runner.Model()
	if hasModel {
		err := within(ctx, a.exactTime, func(ctx context.Context) error { return j.addExact(ctx, model, index, p, exact.DefaultConfig()) })
		if !errors.Is(err, limit.Err) {
			return returns, err
		}
	}
	runner.SetPosition(rollout.Holdout)
	episodes, steps := runner.Episodes(), runner.Steps()
	if returns, err = j.sampleWithin(ctx, runner, index, p, a, start); err != nil {
		return returns, err
	}
	j.result.Episodes, j.result.Steps = j.result.Episodes+runner.Episodes()-episodes, j.result.Steps+runner.Steps()-steps
	for i, m := range j.measures {
		err := limit.Err
		if hasModel && riskmeasures.IsLinear(m) { // within reach even if the distribution is not
			err = within(ctx, a.exactTime/4, func(ctx context.Context) error { return j.addValue(ctx, model, index, p, i, exact.DefaultConfig()) })
		}
		if errors.Is(err, limit.Err) {
			err = j.addMeasure(ctx, index, i, returns)
		}
		if err != nil {
			return returns, err
		}
	}
	if j.keeps(index) {
		j.result.Policies[index].Returns = returns
	}
	return returns, nil
}

// within does some work, and returns limit.Err if that takes longer than a time that is not 0.
func within(ctx context.Context, t time.Duration, work func(context.Context) error) error {
	if t == 0 {
		return work(ctx)
	}
	timed, cancel := context.WithTimeout(ctx, t)
	defer cancel()
	err := work(timed)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return limit.Err
	}
	return err
}

// sampleWithin runs as many episodes as the allowance has room for. Their number at most
// doubles at a time, so it rests on a fair estimate of what one costs.
func (j *job) sampleWithin(ctx context.Context, runner *rollout.Runner, index int, p policy.Policy, a allowance, start time.Time) (riskmeasures.Distribution, error) {
	if a.steps == 0 && a.time == 0 {
		return j.distribution(ctx, runner, index, p, a.episodes)
	}
	const whole = 1000
	reach := j.track("scoring "+j.result.Policies[index].Name, whole)
	defer reach(whole)
	var returns []float64
	steps, began := runner.Steps(), time.Now()
	for n := a.least; n > 0; {
		more, err := runner.Returns(ctx, p, n)
		if err != nil {
			return riskmeasures.Distribution{}, j.blame(index, err)
		}
		returns = append(returns, more...)
		used := float64(len(returns)) / float64(a.episodes)
		if a.steps > 0 {
			used = max(used, float64(runner.Steps()-steps)/float64(a.steps))
		}
		if a.time > 0 {
			used = max(used, float64(time.Since(began))/float64(max(a.time-began.Sub(start), a.time/2, 1)))
		}
		reach(int(min(used*whole, whole-1)))
		n = min(int(math.Round(float64(len(returns))/used))-len(returns), len(returns))
	}
	return riskmeasures.FromSamples(returns)
}

// addValue adds one measure of p as the model gives it.
func (j *job) addValue(ctx context.Context, model env.Model, index int, p policy.Policy, measure int, config exact.Config) error {
	values, err := exact.Values(ctx, model, p, config, j.measures[measure])
	if err == nil {
		j.add(index, measure, exactly(values[0]), true)
	}
	return err
}
