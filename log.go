package riskgym

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// An Estimator is a way to evaluate policies from a log. Package offpolicy describes each.
type Estimator int

// The estimators of [EvaluateLog].
const (
	WeightedImportance Estimator = iota
	PlainImportance
	Direct
	DoublyRobust
)

// LogConfig sets up [EvaluateLog].
type LogConfig struct {
	Options

	// Compare lists further policies, which get their differences from the first too.
	Compare []policy.Policy

	Estimator Estimator

	// EstimatePropensity estimates the propensities from the log, in place of any that it
	// has, as in [offpolicy.Log.EstimatePropensities].
	EstimatePropensity bool

	// For importance sampling, as in [offpolicy.Config].
	PerDecision bool
	Clip        float64

	// For Direct and DoublyRobust, as in [offpolicy.ModelConfig]. Folds is 5 if it is 0.
	Stationary bool
	Folds      int
}

// EvaluateLog estimates how risky a policy is from the episodes that another logged.
// [offpolicy.ReadLog] reads them from a file.
func EvaluateLog(ctx context.Context, log *offpolicy.Log, target policy.Policy, measure riskmeasures.Measure, config LogConfig) (Result, error) {
	j, err := config.newJob(measure)
	if err != nil {
		return Result{}, err
	}
	targets := append([]policy.Policy{target}, config.Compare...)
	if log == nil || slices.Contains(targets, nil) {
		return Result{}, badInput("the log or a policy is nil")
	}
	for i, target := range targets {
		if targets[i], err = fromColumns(log, target); err != nil {
			return Result{}, inputError{j.blame(i, err)}
		}
	}
	j.result.Episodes, j.result.Steps = int64(log.Episodes()), int64(log.Steps())
	if j.result.Clusters, j.result.Batches = log.Groups(); j.result.Clusters+j.result.Batches > 0 && j.Interval.Kind == riskmeasures.Band {
		return Result{}, badInput("--interval band holds only for independent episodes, not for clusters or a series; use --interval normal")
	}
	if config.EstimatePropensity {
		log, err = log.EstimatePropensities(ctx, config.model())
	}
	if err == nil && config.fitsModel() {
		err = j.byModel(ctx, log, targets, config)
	} else if err == nil {
		err = j.byWeights(ctx, log, targets, config.weights())
	}
	if err != nil && ctx.Err() == nil {
		err = inputError{err} // nothing runs here but the user's log and policies
	}
	return j.finish(err)
}

// Check finds what [EvaluateLog] would refuse whatever the log, before a long one is read.
func (c LogConfig) Check(measure riskmeasures.Measure) error {
	_, err := c.newJob(measure)
	return err
}

func (c LogConfig) fitsModel() bool { return c.Estimator == Direct || c.Estimator == DoublyRobust }

func (c LogConfig) weights() offpolicy.Config {
	return offpolicy.Config{Normalize: c.Estimator == WeightedImportance, PerDecision: c.PerDecision, Clip: c.Clip}
}

func (c LogConfig) model() offpolicy.ModelConfig {
	config := offpolicy.DefaultModelConfig()
	config.Seed, config.Workers, config.Stationary, config.Folds = c.Seed, c.Workers, c.Stationary, cmp.Or(c.Folds, config.Folds)
	return config
}

func (c LogConfig) newJob(measure riskmeasures.Measure) (*job, error) {
	j, err := newJob(c.Options, measure, numbered(1+len(c.Compare))...)
	switch err := cmp.Or(err, c.weights().Validate()); {
	case err != nil:
		return nil, inputError{err}
	case c.Estimator < WeightedImportance || c.Estimator > DoublyRobust:
		return nil, badInput("there is no estimator %d", c.Estimator)
	case c.fitsModel() && (c.PerDecision || c.Clip != 0), !c.fitsModel() && (c.Stationary || c.Folds != 0):
		return nil, badInput("perdecision and clip are for importance sampling, and stationary and folds for a model")
	case c.fitsModel() && c.Interval.Kind != riskmeasures.Normal:
		return nil, badInput("that --interval needs weighted returns, which a model does not give; use --interval normal, or --estimator wis")
	case c.PerDecision && c.Interval.Kind == riskmeasures.Band:
		return nil, badInput("--interval band needs the weights of whole episodes; leave out perdecision")
	}
	for i, m := range j.measures {
		if c.PerDecision && !riskmeasures.IsLinear(m) {
			return nil, badInput("per-decision weights give only the mean, not %s; use --measure mean, or leave out perdecision", j.MeasureNames[i])
		}
	}
	return j, nil
}

// Column stands for a policy whose probability of each logged action is in a column of
// the log, one of [offpolicy.ReadConfig.Targets]. It serves only importance sampling.
type Column string

// Spec implements [policy.Policy]. It is empty, so a column fits no environment.
func (Column) Spec() policy.Spec { return policy.Spec{} }

// Actor implements [policy.Policy]. It is nil, as a column cannot act.
func (Column) Actor() policy.Actor { return nil }

// ActionColumn stands for a policy whose action at each row is in a column of the log, one
// of [offpolicy.ReadConfig.ActionColumns]. On a box it serves only [Direct].
type ActionColumn string

// Spec implements [policy.Policy], as for a [Column].
func (ActionColumn) Spec() policy.Spec { return policy.Spec{} }

// Actor implements [policy.Policy], as for a [Column].
func (ActionColumn) Actor() policy.Actor { return nil }

// ProbabilityColumns stands for a policy whose probability of each action is in a column of the
// log, named by this prefix and the action's label. See [offpolicy.ReadConfig.ProbabilityColumns].
type ProbabilityColumns string

// Spec implements [policy.Policy], as for a [Column].
func (ProbabilityColumns) Spec() policy.Spec { return policy.Spec{} }

// Actor implements [policy.Policy], as for a [Column].
func (ProbabilityColumns) Actor() policy.Actor { return nil }

// fromColumns returns the policy that a target stands for.
func fromColumns(log *offpolicy.Log, target policy.Policy) (policy.Policy, error) {
	switch name := target.(type) {
	case ActionColumn:
		return log.ActionColumn(string(name))
	case ProbabilityColumns:
		return log.ProbabilityColumns(string(name))
	}
	return policy.Relabel(target, log.Spec())
}

func weigh(ctx context.Context, log *offpolicy.Log, target policy.Policy, config offpolicy.Config) (*offpolicy.Weights, error) {
	if column, ok := target.(Column); ok {
		return offpolicy.WeighColumn(ctx, log, string(column), config)
	}
	return offpolicy.Weigh(ctx, log, target, config)
}

func (j *job) byWeights(ctx context.Context, log *offpolicy.Log, targets []policy.Policy, config offpolicy.Config) error {
	weights := make([]*offpolicy.Weights, len(targets))
	for i, target := range targets {
		var err error
		if weights[i], err = weigh(ctx, log, target, config); err != nil {
			return j.blame(i, err)
		}
	}
	// From here the log can be collected, unless the caller holds it.
	samples := make([]riskmeasures.Sample, len(targets))
	for i, w := range weights {
		j.diagnose(i, w.Diagnose(j.measures...))
		if samples[i] = w.Sample(); !config.PerDecision { // whose terms are no returns
			j.keep(i, samples[i])
		}
	}
	return j.addSamples(ctx, samples, 0, len(j.measures))
}

func (j *job) byModel(ctx context.Context, log *offpolicy.Log, targets []policy.Policy, c LogConfig) error {
	fit, config := offpolicy.Direct, c.model()
	if c.Estimator == DoublyRobust {
		fit = offpolicy.DoublyRobust
	}
	var first *offpolicy.ModelEstimate
	for i, target := range targets {
		if _, ok := target.(Column); ok || !log.HasActions() {
			return j.blame(i, errors.New("a model needs the logged actions and the target's probability of every action; give those, as in columns:PREFIX or action:NAME, or use --estimator wis"))
		}
		model, err := fit(ctx, log, target, config)
		if err == nil {
			if w := model.Weights(); w != nil && c.Estimator == DoublyRobust {
				j.keepWeights(i, w.Sample())
			}
			j.diagnose(i, model.Diagnose(j.measures...))
			if err = j.addFits(ctx, i, model); err == nil {
				err = j.addModel(ctx, i, model, first)
			}
		}
		if err != nil {
			return j.blame(i, err)
		}
		first = cmp.Or(first, model)
	}
	return nil
}

// addFits fits a model's regressions for each measure, if it has any.
func (j *job) addFits(ctx context.Context, index int, model *offpolicy.ModelEstimate) error {
	for m, measure := range j.measures {
		fit, err := model.Fit(ctx, measure)
		if err != nil {
			return fmt.Errorf("%s: %w", j.MeasureNames[m], err)
		}
		if p := &j.result.Policies[index]; fit != nil {
			p.Fits = append(p.Fits, *fit)
		}
	}
	return nil
}

// addModel adds a model's measures, and their differences from the first model's.
func (j *job) addModel(ctx context.Context, index int, model, first *offpolicy.ModelEstimate) error {
	for m, measure := range j.measures {
		value, err := model.Evaluate(measure, j.Interval.Confidence)
		if err != nil || ctx.Err() != nil {
			return fmt.Errorf("%s: %w", j.MeasureNames[m], cmp.Or(err, ctx.Err()))
		}
		if j.add(index, m, value, false); first == nil {
			continue
		}
		difference, err := model.Difference(first, measure, j.Interval.Confidence)
		if err != nil {
			return fmt.Errorf("%s: %w", j.MeasureNames[m], err)
		}
		j.addDifference(index, m, difference, false)
	}
	return nil
}
