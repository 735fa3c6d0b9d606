package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/riskmeasures"
)

// estimates is the part that all results with risk values share.
type estimates struct {
	Results     []estimate `json:"results"`
	Differences []estimate `json:"differences,omitempty"` // each later policy less the first
	Interval    string     `json:"interval"`
	Confidence  float64    `json:"confidence"`
	Episodes    int64      `json:"episodes"`
	Steps       int64      `json:"steps"`
	ESS         number     `json:"ess"`
	Seconds     float64    `json:"seconds"`
	Warnings    []string   `json:"warnings"`

	Diagnostics []diagnosis `json:"diagnostics,omitempty"`

	intervals       riskmeasures.IntervalConfig
	sketch          *sketch
	measureWarnings map[name][]string // by policy
}

// estimate is one measure of one policy, or of a column.
type estimate struct {
	Policy  name   `json:"policy,omitzero"`
	Measure name   `json:"measure"`
	Value   number `json:"value"`
	StdErr  number `json:"stderr"`
	Lower   number `json:"lower"`
	Upper   number `json:"upper"`
	Exact   bool   `json:"exact"`
}

func newEstimates(confidence float64) estimates {
	return estimates{
		Interval: intervalNames[riskmeasures.Normal], Confidence: confidence, ESS: number(math.NaN()), Warnings: []string{},
		intervals: riskmeasures.IntervalConfig{Confidence: confidence},
	}
}

func newEstimate(policy, measure name, got riskmeasures.Estimate, exact bool) estimate {
	return estimate{
		Policy: policy, Measure: measure, Exact: exact,
		Value: number(got.Value), StdErr: number(got.StdErr), Lower: number(got.Lower), Upper: number(got.Upper),
	}
}

// policySample is the sampled returns of one policy.
type policySample struct {
	policy name
	sample riskmeasures.Sample
}

// addSamples appends each measure of each sample with the chosen kind of interval,
// and the differences of the later samples from the first. Samples of equal length
// are paired, so those of the same episodes must be in the same order.
func (e *estimates) addSamples(ctx context.Context, samples []policySample, measures []namedMeasure) error {
	bareSamples := make([]riskmeasures.Sample, len(samples))
	for i, s := range samples {
		bareSamples[i] = s.sample
		bareSamples[i].Origin = nil // the diagnostics give its warnings, once for all measures
	}
	got, err := riskmeasures.EvaluateSamples(ctx, bareMeasures(measures), bareSamples, e.intervals)
	if err != nil {
		return e.blame(err, samples, measures)
	}
	e.addComparison(got, samples, measures)
	return nil
}

// blame names the policy and the measure that an error is about.
func (e *estimates) blame(err error, samples []policySample, measures []namedMeasure) error {
	if fault, ok := errors.AsType[*riskmeasures.ComparisonError](err); ok {
		if fault.Measure >= 0 {
			err = fmt.Errorf("%s: %w", measures[fault.Measure].name, err)
		}
		if fault.Sample >= 0 && samples[fault.Sample].policy != (name{}) {
			err = fmt.Errorf("policy %s: %w", samples[fault.Sample].policy, err)
		}
		if e.intervals.Kind == riskmeasures.Band {
			err = inputError{err} // the bounds or the weights are wrong
		}
	}
	return err
}

// addComparison appends the estimates of some samples, and their differences.
func (e *estimates) addComparison(got riskmeasures.Comparison, samples []policySample, measures []namedMeasure) {
	for i, s := range samples {
		e.sketch.addSample(s.policy, s.sample)
		exact := s.sample.Weights != nil && s.sample.Weighting == riskmeasures.Probabilities
		for j, m := range measures {
			e.add(newEstimate(s.policy, m.name, got.Estimates[i][j], exact), got.Estimates[i][j].Warnings)
		}
	}
	for i, row := range got.Differences {
		for j, m := range measures {
			e.addDifference(samples[i+1].policy, m.name, row[j])
		}
	}
}

// addEstimate appends a sampled result.
func (e *estimates) addEstimate(policy, measure name, got riskmeasures.Estimate) {
	e.add(newEstimate(policy, measure, got, false), got.Warnings)
}

// addDifference appends a sampled measure of a later policy less that of the first.
func (e *estimates) addDifference(policy, measure name, got riskmeasures.Estimate) {
	e.Differences = append(e.Differences, newEstimate(policy, measure, got, false))
	for _, warning := range got.Warnings {
		e.warn(fmt.Sprintf("difference in %s of %s: %s", measure, policy, warning))
	}
}

// addExactDifferences appends the differences of exact results, which hold so many
// measures for each policy.
func (e *estimates) addExactDifferences(measures int) {
	for i, r := range e.Results[measures:] {
		r.Value -= e.Results[i%measures].Value
		r.Lower, r.Upper = r.Value, r.Value
		e.Differences = append(e.Differences, r)
	}
}

// addDistribution appends each measure of a policy's returns, with its interval.
func (e *estimates) addDistribution(ctx context.Context, policy name, d riskmeasures.Distribution, measures []namedMeasure) error {
	e.sketch.addDistribution(policy, d)
	for _, m := range measures {
		if err := ctx.Err(); err != nil {
			return err
		}
		got, err := riskmeasures.Evaluate(m.measure, d, e.Confidence)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		e.add(newEstimate(policy, m.name, got, d.Samples() == 0), got.Warnings)
	}
	return nil
}

// addExact appends each measure of a policy's returns, as a model gives it. If
// the model is too large it appends nothing.
func (e *estimates) addExact(ctx context.Context, model env.Model, p namedPolicy, measures []namedMeasure) error {
	var linear []riskmeasures.Measure
	for _, m := range measures {
		if !riskmeasures.IsLinear(m.measure) {
			returns, err := exact.Distribution(ctx, model, p.policy, exact.DefaultConfig())
			if err != nil {
				return err
			}
			return e.addDistribution(ctx, p.name, returns, measures)
		}
		linear = append(linear, m.measure)
	}
	values, err := exact.Values(ctx, model, p.policy, exact.DefaultConfig(), linear...) // needs no distribution
	if err != nil {
		return err
	}
	for i, m := range measures {
		value := number(values[i])
		e.add(estimate{Policy: p.name, Measure: m.name, Exact: true, Value: value, Lower: value, Upper: value}, nil)
	}
	return nil
}

func (e *estimates) add(result estimate, warnings []string) {
	e.Results = append(e.Results, result)
	subject := result.Measure.String()
	if result.Policy != (name{}) {
		subject += " of " + result.Policy.String()
	}
	for _, warning := range warnings {
		warning = subject + ": " + warning
		e.warn(warning)
		if e.measureWarnings == nil {
			e.measureWarnings = map[name][]string{}
		}
		e.measureWarnings[result.Policy] = append(e.measureWarnings[result.Policy], warning)
	}
	e.dropRepeats()
	if !result.Value.defined() && len(warnings) == 0 {
		e.warn(subject + ": the value is not a finite number")
	}
}

func (e *estimates) warn(warning string) {
	if !slices.Contains(e.Warnings, warning) {
		e.Warnings = append(e.Warnings, warning)
	}
}

// writeResults writes the results, and then any differences.
func (e *estimates) writeResults(w io.Writer) {
	e.writeRows(w, e.Results, "value")
	if len(e.Differences) > 0 {
		fmt.Fprintf(w, "\nEach policy less %s:\n", printable(e.Results[0].Policy.String()))
		e.writeRows(w, e.Differences, "difference")
	}
}

// writeRows writes a row for each result, without the columns that would say nothing.
func (e *estimates) writeRows(w io.Writer, results []estimate, heading string) {
	policies := slices.ContainsFunc(results, func(r estimate) bool { return r.Policy != name{} })
	sampled := slices.ContainsFunc(results, func(r estimate) bool { return !r.Exact })
	kind := "interval"
	if e.intervals.Kind != riskmeasures.Normal {
		kind = e.Interval + " interval"
	}
	rows := [][]string{{"policy", "measure", heading, "stderr", number(100*e.Confidence).format(12) + "% " + kind}}
	for _, r := range results {
		interval := fmt.Sprintf("[%v, %v]", r.Lower, r.Upper)
		rows = append(rows, []string{r.Policy.String(), r.Measure.String(), r.Value.String(), r.StdErr.format(2), interval})
	}
	for i := range rows {
		if !sampled {
			rows[i] = rows[i][:3]
		}
		if !policies {
			rows[i] = rows[i][1:]
		}
	}
	writeTable(w, rows)
}

// writeNotes says how to read the values, and gives the warnings.
func (e *estimates) writeNotes(w io.Writer) {
	e.writeDiagnostics(w)
	fmt.Fprintln(w, "Values are rewards: higher is better. Alpha is the share of the lower tail, the worst outcomes.")
	for _, warning := range e.Warnings {
		fmt.Fprintln(w, "warning:", printable(warning))
	}
}
