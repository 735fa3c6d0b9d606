// Package riskgym does each of the library's jobs in one call, with good defaults:
//
//   - [Train] learns a policy for a risk measure.
//   - [TrainLog] does so from a log, and says whether that policy is better.
//   - [Evaluate] says how risky fixed policies are, in a simulator.
//   - [EvaluateLog] does so from the logs of another policy.
//   - [Solve] computes the best policy from a model.
//   - [Frontier] shows what safety costs in the mean.
//   - [Risk] measures a plain sample of returns.
//
// The zero value of every config is ready to use. Every result has an interval, and
// warnings that should be read. Returns are rewards, so higher is better.
//
// The commands call these functions. A message therefore names a setting by its flag:
// --eval-episodes is the field EvalEpisodes.
package riskgym

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// Options are the settings that all jobs share.
type Options struct {
	Seed    uint64
	Workers int // 0 uses all cores; results do not depend on it

	// Also lists further measures to report, after the one that the job is given.
	Also []riskmeasures.Measure

	// Interval chooses the kind of interval, and its confidence, which is 0.95 if it is 0.
	// Its Seed and Workers are taken from above. Train and Solve give normal intervals only.
	Interval riskmeasures.IntervalConfig

	// MeasureNames and PolicyNames, if set, name the measures and policies in order.
	MeasureNames, PolicyNames []string

	// KeepReturns keeps each policy's distribution and weights in the result, for drawing.
	KeepReturns bool

	// Progress, if set, is told how far a task such as "training" has come. It is
	// called from one goroutine, and ends each task with done equal to total.
	Progress func(task string, done, total int64)
}

// Check returns an error unless the interval can serve the measure, and those in Also.
// Every job checks that itself; this is for a caller that has a long file to read first.
func (o Options) Check(measure riskmeasures.Measure) error {
	_, err := newJob(o, measure)
	return err
}

// ErrInput is the cause when a job cannot be done as it was asked: a setting, a policy
// or the data must change.
var ErrInput = errors.New("riskgym: bad input")

type inputError struct{ error }

func (inputError) Is(target error) bool { return target == ErrInput }
func (e inputError) Unwrap() error      { return e.error }

func badInput(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// job is the checked options of one call, and the result that it builds.
type job struct {
	Options
	measures []riskmeasures.Measure
	floors   []Floor // named as their measures are
	result   Result
}

// newJob checks the measures against the interval, and names them and the policies.
func newJob(o Options, first riskmeasures.Measure, policies ...string) (*job, error) {
	o.Interval.Confidence, o.Interval.Seed, o.Interval.Workers = cmp.Or(o.Interval.Confidence, 0.95), o.Seed, o.Workers
	j := &job{Options: o, measures: append([]riskmeasures.Measure{first}, o.Also...)}
	j.MeasureNames = nil
	for i, m := range j.measures {
		if m == nil {
			return nil, badInput("measure %d is nil; give one such as riskmeasures.CVaR{Alpha: 0.05}", i+1)
		}
		name := nameAt(o.MeasureNames, i, describe(m))
		if err := o.Interval.Check(m); errors.Is(err, riskmeasures.ErrNotMonotone) {
			return nil, badInput("--interval band cannot bound %s, which is not monotone; use --interval normal or bootstrap", name)
		} else if err != nil {
			return nil, badInput("%s: %w", name, err)
		}
		j.MeasureNames = append(j.MeasureNames, name)
	}
	for i, name := range policies {
		j.result.Policies = append(j.result.Policies, PolicyResult{Name: nameAt(o.PolicyNames, i, name)})
	}
	return j, nil
}

func nameAt(names []string, i int, otherwise string) string {
	if i < len(names) {
		return names[i]
	}
	return otherwise
}

// describe names a measure by its type and its numbers, as in "CVaR(0.05)".
func describe(m riskmeasures.Measure) string {
	value := reflect.Indirect(reflect.ValueOf(m))
	if !value.IsValid() {
		return fmt.Sprintf("%T", m)
	}
	numbers := ""
	for i := 0; value.Kind() == reflect.Struct && i < value.NumField(); i++ {
		if field := value.Field(i); field.CanFloat() {
			numbers += fmt.Sprint(", ", field.Float())
		}
	}
	if numbers == "" {
		return value.Type().Name()
	}
	return value.Type().Name() + "(" + numbers[2:] + ")"
}

// numbered names n policies "#1", "#2" and so on.
func numbered(n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint("#", i+1))
	}
	return names
}

// withRunner gives run a runner of the environment, and closes it after.
func (j *job) withRunner(ctx context.Context, factory env.Factory, run func(*rollout.Runner) error) (err error) {
	runner, err := rollout.New(ctx, factory, rollout.Config{Seed: j.Seed, Workers: j.Workers})
	if err != nil {
		return err
	}
	defer func() {
		if closeErr := runner.Close(); closeErr != nil {
			err = errors.Join(err, closeErr)
		}
	}()
	j.result.Warnings.Add(runner.Caveats()...)
	return run(runner)
}

// track starts a task. Calling the result with total ends it.
func (j *job) track(task string, total int) (reach func(done int)) {
	reach = func(done int) {
		if j.Progress != nil {
			j.Progress(task, int64(done), int64(total))
		}
	}
	reach(0)
	return reach
}

// blame names a policy in an error, if there is one.
func (j *job) blame(policy int, err error) error {
	if name := j.result.Policies[policy].Name; err != nil && name != "" {
		return fmt.Errorf("policy %s: %w", name, err)
	}
	return err
}
