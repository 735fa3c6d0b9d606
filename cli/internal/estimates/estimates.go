// Package estimates gathers the risk values of a result, with their intervals,
// diagnostics and warnings, and what --report draws of them.
package estimates

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Table is the part that all results with risk values share.
type Table struct {
	Results     []Row         `json:"results"`
	Differences []Row         `json:"differences,omitempty"` // each later policy less the first
	Interval    string        `json:"interval"`
	Confidence  float64       `json:"confidence"`
	Episodes    int64         `json:"episodes"`
	Steps       int64         `json:"steps"`
	ESS         render.Number `json:"ess"`
	Seconds     float64       `json:"seconds"`
	Warnings    []string      `json:"warnings"`

	Diagnostics []diagnosis `json:"diagnostics,omitempty"`

	Intervals       riskmeasures.IntervalConfig `json:"-"`
	Sketch          *Sketch                     `json:"-"`
	measureWarnings map[spec.Name][]string      // by policy
}

// Row is one measure of one policy, or of a column.
type Row struct {
	Policy  spec.Name     `json:"policy,omitzero"`
	Measure spec.Name     `json:"measure"`
	Value   render.Number `json:"value"`
	StdErr  render.Number `json:"stderr"`
	Lower   render.Number `json:"lower"`
	Upper   render.Number `json:"upper"`
	Exact   bool          `json:"exact"`
}

// New returns an empty table, whose intervals are normal.
func New(confidence float64) Table {
	return Table{
		Interval: IntervalNames[riskmeasures.Normal], Confidence: confidence, ESS: render.Number(math.NaN()), Warnings: []string{},
		Intervals: riskmeasures.IntervalConfig{Confidence: confidence},
	}
}

func newEstimate(policy, measure spec.Name, got riskmeasures.Estimate, exact bool) Row {
	return Row{
		Policy: policy, Measure: measure, Exact: exact,
		Value: render.Number(got.Value), StdErr: render.Number(got.StdErr), Lower: render.Number(got.Lower), Upper: render.Number(got.Upper),
	}
}

// PolicySample is the sampled returns of one policy.
type PolicySample struct {
	Policy spec.Name
	Sample riskmeasures.Sample
}

// AddSamples appends each measure of each sample with the chosen kind of interval,
// and the differences of the later samples from the first. Samples of equal length
// are paired, so those of the same episodes must be in the same order.
func (e *Table) AddSamples(ctx context.Context, samples []PolicySample, measures []session.NamedMeasure) error {
	bareSamples := make([]riskmeasures.Sample, len(samples))
	for i, s := range samples {
		bareSamples[i] = s.Sample
		bareSamples[i].Origin = nil // the diagnostics give its warnings, once for all measures
	}
	got, err := riskmeasures.EvaluateSamples(ctx, BareMeasures(measures), bareSamples, e.Intervals)
	if err != nil {
		return e.blame(err, samples, measures)
	}
	e.addComparison(got, samples, measures)
	return nil
}

// blame names the policy and the measure that an error is about.
func (e *Table) blame(err error, samples []PolicySample, measures []session.NamedMeasure) error {
	if fault, ok := errors.AsType[*riskmeasures.ComparisonError](err); ok {
		if fault.Measure >= 0 {
			err = fmt.Errorf("%s: %w", measures[fault.Measure].Name, err)
		}
		if fault.Sample >= 0 && samples[fault.Sample].Policy != (spec.Name{}) {
			err = fmt.Errorf("policy %s: %w", samples[fault.Sample].Policy, err)
		}
		if e.Intervals.Kind == riskmeasures.Band {
			err = session.BadInput(err) // the bounds or the weights are wrong
		}
	}
	return err
}

// addComparison appends the estimates of some samples, and their differences.
func (e *Table) addComparison(got riskmeasures.Comparison, samples []PolicySample, measures []session.NamedMeasure) {
	for i, s := range samples {
		e.Sketch.addSample(s.Policy, s.Sample)
		exact := s.Sample.Weights != nil && s.Sample.Weighting == riskmeasures.Probabilities
		for j, m := range measures {
			e.Add(newEstimate(s.Policy, m.Name, got.Estimates[i][j], exact), got.Estimates[i][j].Warnings)
		}
	}
	for i, row := range got.Differences {
		for j, m := range measures {
			e.AddDifference(samples[i+1].Policy, m.Name, row[j])
		}
	}
}

// AddEstimate appends a sampled result.
func (e *Table) AddEstimate(policy, measure spec.Name, got riskmeasures.Estimate) {
	e.Add(newEstimate(policy, measure, got, false), got.Warnings)
}

// AddDifference appends a sampled measure of a later policy less that of the first.
func (e *Table) AddDifference(policy, measure spec.Name, got riskmeasures.Estimate) {
	e.Differences = append(e.Differences, newEstimate(policy, measure, got, false))
	for _, warning := range got.Warnings {
		e.Warn(fmt.Sprintf("difference in %s of %s: %s", measure, policy, warning))
	}
}

// AddExactDifferences appends the differences of exact results, which hold so many
// measures for each policy.
func (e *Table) AddExactDifferences(measures int) {
	for i, r := range e.Results[measures:] {
		r.Value -= e.Results[i%measures].Value
		r.Lower, r.Upper = r.Value, r.Value
		e.Differences = append(e.Differences, r)
	}
}

// AddDistribution appends each measure of a policy's returns, with its interval.
func (e *Table) AddDistribution(ctx context.Context, policy spec.Name, d riskmeasures.Distribution, measures []session.NamedMeasure) error {
	e.Sketch.addDistribution(policy, d)
	for _, m := range measures {
		if err := ctx.Err(); err != nil {
			return err
		}
		got, err := riskmeasures.Evaluate(m.Measure, d, e.Confidence)
		if err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		}
		e.Add(newEstimate(policy, m.Name, got, d.Samples() == 0), got.Warnings)
	}
	return nil
}

// AddExact appends each measure of a policy's returns, as a model gives it. If
// the model is too large it appends nothing.
func (e *Table) AddExact(ctx context.Context, model env.Model, p session.NamedPolicy, measures []session.NamedMeasure) error {
	var linear []riskmeasures.Measure
	for _, m := range measures {
		if !riskmeasures.IsLinear(m.Measure) {
			returns, err := exact.Distribution(ctx, model, p.Policy, exact.DefaultConfig())
			if err != nil {
				return err
			}
			return e.AddDistribution(ctx, p.Name, returns, measures)
		}
		linear = append(linear, m.Measure)
	}
	values, err := exact.Values(ctx, model, p.Policy, exact.DefaultConfig(), linear...) // needs no distribution
	if err != nil {
		return err
	}
	for i, m := range measures {
		value := render.Number(values[i])
		e.Add(Row{Policy: p.Name, Measure: m.Name, Exact: true, Value: value, Lower: value, Upper: value}, nil)
	}
	return nil
}

// Add appends a result with its warnings.
func (e *Table) Add(result Row, warnings []string) {
	e.Results = append(e.Results, result)
	subject := result.Measure.String()
	if result.Policy != (spec.Name{}) {
		subject += " of " + result.Policy.String()
	}
	for _, warning := range warnings {
		warning = subject + ": " + warning
		e.Warn(warning)
		if e.measureWarnings == nil {
			e.measureWarnings = map[spec.Name][]string{}
		}
		e.measureWarnings[result.Policy] = append(e.measureWarnings[result.Policy], warning)
	}
	e.dropRepeats()
	if !result.Value.Defined() && len(warnings) == 0 {
		e.Warn(subject + ": the value is not a finite number")
	}
}

// Warn adds a warning, unless the table has it.
func (e *Table) Warn(warning string) {
	if !slices.Contains(e.Warnings, warning) {
		e.Warnings = append(e.Warnings, warning)
	}
}

// WriteResults writes the results, and then any differences.
func (e *Table) WriteResults(w io.Writer) {
	e.writeRows(w, e.Results, "value")
	if len(e.Differences) > 0 {
		fmt.Fprintf(w, "\nEach policy less %s:\n", render.Printable(e.Results[0].Policy.String()))
		e.writeRows(w, e.Differences, "difference")
	}
}

// writeRows writes a row for each result, without the columns that would say nothing.
func (e *Table) writeRows(w io.Writer, results []Row, heading string) {
	policies := slices.ContainsFunc(results, func(r Row) bool { return r.Policy != spec.Name{} })
	sampled := slices.ContainsFunc(results, func(r Row) bool { return !r.Exact })
	kind := "interval"
	if e.Intervals.Kind != riskmeasures.Normal {
		kind = e.Interval + " interval"
	}
	rows := [][]string{{"policy", "measure", heading, "stderr", render.Number(100*e.Confidence).Format(12) + "% " + kind}}
	for _, r := range results {
		interval := fmt.Sprintf("[%v, %v]", r.Lower, r.Upper)
		rows = append(rows, []string{r.Policy.String(), r.Measure.String(), r.Value.String(), r.StdErr.Format(2), interval})
	}
	for i := range rows {
		if !sampled {
			rows[i] = rows[i][:3]
		}
		if !policies {
			rows[i] = rows[i][1:]
		}
	}
	render.Table(w, rows)
}

// WriteNotes says how to read the values, and gives the warnings.
func (e *Table) WriteNotes(w io.Writer) {
	e.writeDiagnostics(w)
	fmt.Fprintln(w, "Values are rewards: higher is better. Alpha is the share of the lower tail, the worst outcomes.")
	for _, warning := range e.Warnings {
		fmt.Fprintln(w, "warning:", render.Printable(warning))
	}
}
