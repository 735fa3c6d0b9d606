package evaluate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// EstimatorEntry is one way for evaluate to get its values from a log.
type EstimatorEntry struct {
	spec.Entry
	prepare func(spec.Values, *dataJob) (estimator, error)
}

// An estimator adds to r a result for each target and measure, with diagnostics.
type estimator func(ctx context.Context, r *DataResult) error

// Estimators returns the choices of --estimator.
func Estimators() []EstimatorEntry {
	weighing := []spec.Option{
		{Key: "clip", Kind: spec.Float, Help: "largest weight"},
		spec.BoolOption("perdecision", false, "weigh each reward by the steps up to it; only for the mean"),
	}
	stationary := spec.BoolOption("stationary", false, "one model for all times")
	folds := spec.IntOption("folds", offpolicy.DefaultModelConfig().Folds, "parts for cross-fitting")
	return []EstimatorEntry{
		{spec.Entry{Name: "wis", Summary: "weighted importance sampling", Options: weighing}, byWeights(true)},
		{spec.Entry{Name: "is", Summary: "plain importance sampling", Options: weighing}, byWeights(false)},
		{spec.Entry{Name: "dm", Summary: "a fitted model", Options: []spec.Option{stationary}}, byModel(offpolicy.Direct, false)},
		{spec.Entry{Name: "dr", Summary: "doubly robust", Options: []spec.Option{stationary, folds}}, byModel(offpolicy.DoublyRobust, true)},
	}
}

func describeEstimators() string {
	var all []string
	for _, e := range Estimators() {
		all = append(all, e.Name+" ("+e.Summary+")")
	}
	return strings.Join(all, ", ")
}

func byWeights(normalize bool) func(spec.Values, *dataJob) (estimator, error) {
	return func(v spec.Values, j *dataJob) (estimator, error) {
		config := offpolicy.Config{Normalize: normalize, PerDecision: v.Bool("perdecision"), Clip: v.Float("clip")}
		if err := config.Validate(); err != nil {
			return nil, err
		}
		if config.PerDecision && j.flags.Interval == estimates.IntervalNames[riskmeasures.Band] {
			return nil, errors.New("--interval band needs the weights of whole episodes; leave out perdecision")
		}
		for _, m := range j.measures {
			if config.PerDecision && !riskmeasures.IsLinear(m.Measure) {
				return nil, fmt.Errorf("per-decision weights give only the mean, not %s; use --measure mean, or leave out perdecision", m.Name)
			}
		}
		return func(ctx context.Context, r *DataResult) error { return j.addWeighted(ctx, r, config) }, nil
	}
}

func (j *dataJob) addWeighted(ctx context.Context, r *DataResult, config offpolicy.Config) error {
	if config.PerDecision {
		r.basis = append(r.basis, "per decision")
		if r.Sketch != nil {
			r.Sketch.NotReturns = true
		}
	}
	if r.Clip = config.Clip; r.Clip > 0 {
		r.basis = append(r.basis, fmt.Sprintf("weights clipped at %v", r.Clip))
	}
	var weights []*offpolicy.Weights
	for _, t := range j.targets {
		w, err := t.weigh(ctx, config)
		if err != nil {
			return err
		}
		if w.Rescaled() && r.Intervals.Kind == riskmeasures.Band {
			return t.blame(errors.New("the log cannot tell: the weights are too extreme for --interval band; log a policy closer to the target"))
		}
		weights = append(weights, w)
	}
	j.dropLog()
	var samples []estimates.PolicySample
	for i, t := range j.targets {
		r.AddDiagnostics(t.Name, weights[i].Diagnose(estimates.BareMeasures(j.measures)...))
		samples = append(samples, estimates.PolicySample{Policy: t.Name, Sample: weights[i].Sample()})
	}
	return r.AddSamples(ctx, samples, j.measures)
}

type modelFitter func(context.Context, *offpolicy.Log, policy.Policy, offpolicy.ModelConfig) (*offpolicy.ModelEstimate, error)

func byModel(fit modelFitter, weighted bool) func(spec.Values, *dataJob) (estimator, error) {
	return func(v spec.Values, j *dataJob) (estimator, error) {
		if j.flags.Interval != estimates.IntervalNames[riskmeasures.Normal] {
			return nil, fmt.Errorf("--interval %s needs weighted returns, which a model does not give; use --interval normal, or --estimator wis", j.flags.Interval)
		}
		config := offpolicy.DefaultModelConfig()
		if config.Stationary = v.Bool("stationary"); weighted {
			config.Folds = v.Int("folds")
		}
		return func(ctx context.Context, r *DataResult) error {
			config.Seed = r.Seed
			var first *offpolicy.ModelEstimate
			for _, t := range j.targets {
				if t.column != "" || !t.log.HasActions() {
					return t.blame(errors.New("a model needs the logged actions and the target's probability of every action; give those, or use --estimator wis"))
				}
				model, err := fit(ctx, t.log, t.Policy, config)
				if err == nil {
					err = j.addModel(ctx, r, t.Name, model, first)
				}
				if err != nil {
					return t.blame(err)
				}
				if first == nil {
					first = model
				}
				if err := j.diagnoseModel(ctx, r, t, weighted); err != nil {
					return err
				}
			}
			return nil
		}, nil
	}
}

// addModel appends a model's measures, and their differences from the first model's.
// A warning about all the measures is given once.
func (j *dataJob) addModel(ctx context.Context, r *DataResult, policy spec.Name, model, first *offpolicy.ModelEstimate) (err error) {
	values, counts := make([]riskmeasures.Estimate, len(j.measures)), map[string]int{}
	for i, m := range j.measures {
		if values[i], err = model.Evaluate(m.Measure, r.Confidence); err != nil || ctx.Err() != nil {
			return fmt.Errorf("%s: %w", m.Name, cmp.Or(err, ctx.Err()))
		}
		for _, warning := range values[i].Warnings {
			counts[warning]++
		}
	}
	for i, m := range j.measures {
		values[i].Warnings = slices.DeleteFunc(slices.Clone(values[i].Warnings), func(warning string) bool {
			general := counts[warning] == len(j.measures)
			if general {
				r.Warn(policy.String() + ": " + warning)
			}
			return general
		})
		if r.AddEstimate(policy, m.Name, values[i]); first == nil {
			continue
		}
		difference, err := model.Difference(first, m.Measure, r.Confidence)
		if err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		}
		difference.Warnings = slices.DeleteFunc(difference.Warnings, func(warning string) bool { return counts[warning] > 0 })
		r.AddDifference(policy, m.Name, difference)
	}
	return nil
}

// diagnoseModel adds the diagnostics of the weights. A model that does not use them
// can join steps of different episodes, so its own warnings stand in for theirs.
func (j *dataJob) diagnoseModel(ctx context.Context, r *DataResult, t target, weighted bool) error {
	w, err := t.weigh(ctx, offpolicy.DefaultConfig())
	if errors.Is(err, offpolicy.ErrNoSupport) {
		r.Warn(t.Name.String() + ": the target would have run no episode of the log, so the values rest on the model alone; log a policy closer to the target")
		return nil
	} else if err != nil {
		return err
	}
	if weighted {
		r.Sketch.AddWeights(t.Name, w.Sample())
	}
	d := w.Diagnose(estimates.BareMeasures(j.measures)...)
	if !weighted {
		d = w.DiagnoseSupport(estimates.BareMeasures(j.measures)...)
	}
	r.AddDiagnostics(t.Name, d)
	return nil
}
