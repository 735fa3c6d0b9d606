package riskgym

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/dependence"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// Risk measures a sample of returns. They are taken to be independent unless the sample has
// clusters or is a series, with a warning if their order shows that they are not.
func Risk(ctx context.Context, sample riskmeasures.Sample, measure riskmeasures.Measure, options Options) (Result, error) {
	j, err := newJob(options, measure, "")
	if err != nil {
		return Result{}, err
	}
	j.result.Episodes = int64(len(sample.Values))
	j.result.Clusters, j.result.Batches = dependence.Count(sample.Clusters, sample.Serial, len(sample.Values))
	j.keep(0, sample)
	if err = j.addSamples(ctx, []riskmeasures.Sample{sample}, 0, len(j.measures)); err != nil && ctx.Err() == nil {
		err = inputError{err} // the numbers are too extreme for the measure
	}
	if err == nil && !j.result.Warnings.Has(warning.Dependent) && looksDependent(sample) {
		j.result.Warnings = slices.Insert(j.result.Warnings, 0, warning.Warning{Kind: warning.Dependent, Message: "neighbouring rows are more alike, in level or in spread, " +
			"than independent ones, so the error bars may be too narrow; add --serial if they are in time order, or --cluster NAME if they come in groups; if they were only sorted, ignore this"})
	}
	return j.finish(err)
}

// looksDependent tests a valid sample whose rows are single draws, and that says nothing of their order.
func looksDependent(s riskmeasures.Sample) bool {
	draws := s.Weights == nil || s.Weighting == riskmeasures.Importance || s.Weighting == riskmeasures.Unnormalized
	return draws && s.Clusters == nil && !s.Serial && len(s.Strata) < 2 && s.Origin == nil && dependence.InOrder(s.Values, s.Weights)
}

// addSamples adds the measures [from, to) of each policy's sample, and their differences.
// Samples of equal length are paired, so those of the same episodes must be in the same order.
func (j *job) addSamples(ctx context.Context, samples []riskmeasures.Sample, from, to int) error {
	for i, s := range samples {
		if s.Origin != nil && j.result.Policies[i].Diagnostics != nil { // which give its warnings, once for all measures
			if err := s.Origin.Check(j.Interval.Kind); err != nil {
				return inputError{j.blame(i, err)}
			}
			samples[i].Origin = nil
		}
	}
	got, err := riskmeasures.EvaluateSamples(ctx, j.measures[from:to], samples, j.Interval)
	exact := samples[0].Weights != nil && samples[0].Weighting == riskmeasures.Probabilities
	return j.addComparison(got, err, from, exact)
}

// addComparison adds the estimates of the measures from a first one on, or else names
// the policy and the measure that the error is about.
func (j *job) addComparison(got riskmeasures.Comparison, err error, first int, exact bool) error {
	if fault, ok := errors.AsType[*riskmeasures.ComparisonError](err); ok {
		if fault.Measure >= 0 {
			err = fmt.Errorf("%s: %w", j.MeasureNames[first+fault.Measure], err)
		}
		if fault.Sample >= 0 {
			err = j.blame(fault.Sample, err)
		}
		if j.Interval.Kind == riskmeasures.Band {
			err = inputError{err} // the bounds or the weights are wrong
		}
	}
	if err != nil {
		return err
	}
	for p, row := range got.Estimates {
		for m, estimate := range row {
			j.add(p, first+m, estimate, exact)
		}
	}
	for p, row := range got.Differences {
		for m, difference := range row {
			j.addDifference(p+1, first+m, difference, false)
		}
	}
	return nil
}

// addMeasure adds one measure of a policy's returns, with a normal interval.
func (j *job) addMeasure(ctx context.Context, policy, measure int, returns riskmeasures.Distribution) error {
	if j.keeps(policy) {
		j.result.Policies[policy].Returns = returns
	}
	got, err := riskmeasures.Evaluate(j.measures[measure], returns, j.Interval.Confidence)
	if err != nil {
		return fmt.Errorf("%s: %w", j.MeasureNames[measure], err)
	}
	j.add(policy, measure, got, returns.Samples() == 0)
	return ctx.Err()
}

// addExact adds every measure of p as the model gives it, or none if there is an error.
func (j *job) addExact(ctx context.Context, model env.Model, index int, p policy.Policy, config exact.Config) error {
	nonlinear := func(m riskmeasures.Measure) bool { return !riskmeasures.IsLinear(m) }
	if !slices.ContainsFunc(j.measures, nonlinear) { // these need no distribution, so far larger models will do
		values, err := exact.Values(ctx, model, p, config, j.measures...)
		for m, value := range values {
			j.add(index, m, exactly(value), true)
		}
		return err
	}
	returns, err := exact.Distribution(ctx, model, p, config)
	for m := 0; m < len(j.measures) && err == nil; m++ {
		err = j.addMeasure(ctx, index, m, returns)
	}
	return err
}
