package cli

import (
	"context"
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
	Results    []estimate `json:"results"`
	Confidence float64    `json:"confidence"`
	Episodes   int64      `json:"episodes"`
	Steps      int64      `json:"steps"`
	ESS        number     `json:"ess"`
	Seconds    float64    `json:"seconds"`
	Warnings   []string   `json:"warnings"`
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
	return estimates{Confidence: confidence, ESS: number(math.NaN()), Warnings: []string{}}
}

// addDistribution appends each measure of a policy's returns, with its interval.
func (e *estimates) addDistribution(ctx context.Context, policy name, d riskmeasures.Distribution, measures []namedMeasure) error {
	for _, m := range measures {
		if err := ctx.Err(); err != nil {
			return err
		}
		got, err := riskmeasures.Evaluate(m.measure, d, e.Confidence)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		e.add(estimate{
			Policy: policy, Measure: m.name, Exact: d.Samples() == 0,
			Value: number(got.Value), StdErr: number(got.StdErr), Lower: number(got.Lower), Upper: number(got.Upper),
		}, got.Warnings)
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
		e.warn(subject + ": " + warning)
	}
	if !result.Value.defined() && len(warnings) == 0 {
		e.warn(subject + ": the value is not a finite number")
	}
}

func (e *estimates) warn(warning string) {
	if !slices.Contains(e.Warnings, warning) {
		e.Warnings = append(e.Warnings, warning)
	}
}

// writeResults writes a row for each result, without the columns that would
// say nothing.
func (e *estimates) writeResults(w io.Writer) {
	policies := slices.ContainsFunc(e.Results, func(r estimate) bool { return r.Policy != name{} })
	sampled := slices.ContainsFunc(e.Results, func(r estimate) bool { return !r.Exact })
	rows := [][]string{{"policy", "measure", "value", "stderr", number(100*e.Confidence).format(12) + "% interval"}}
	for _, r := range e.Results {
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
	fmt.Fprintln(w, "Values are rewards: higher is better. Alpha is the share of the lower tail, the worst outcomes.")
	for _, warning := range e.Warnings {
		fmt.Fprintln(w, "warning:", printable(warning))
	}
}
