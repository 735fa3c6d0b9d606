// Package estimates asks the root package for risk values, and shows them with their
// intervals, diagnostics and warnings, as text, as JSON and in the page of --report.
package estimates

import (
	"fmt"
	"io"
	"slices"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Table is the part that all results with risk values share.
type Table struct {
	Results     []Row         `json:"results"`
	Differences []Row         `json:"differences,omitempty"` // each later policy less the first
	Floors      []Floor       `json:"floors,omitempty"`
	Interval    string        `json:"interval"`
	Confidence  float64       `json:"confidence"`
	Episodes    int64         `json:"episodes"`
	Steps       int64         `json:"steps"`
	Clusters    int           `json:"clusters,omitempty"`
	Batches     int           `json:"batches,omitempty"` // of a series
	ESS         render.Number `json:"ess"`
	Seconds     float64       `json:"seconds"`
	render.Warnings

	Diagnostics []diagnosis `json:"diagnostics,omitempty"`
	Fits        []fit       `json:"outcome_models,omitempty"`

	Propensities *propensityFit `json:"propensity_model,omitempty"`

	request  Request
	policies []riskgym.PolicyResult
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

// WithInterval returns the value, and its interval unless it is exact.
func (r Row) WithInterval() string {
	if r.Exact {
		return r.Value.String()
	}
	return fmt.Sprintf("%v [%v, %v]", r.Value, r.Lower, r.Upper)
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
	if e.request.Interval.Kind != riskmeasures.Normal {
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
	e.writePropensities(w)
	e.writeFits(w)
	e.writeDiagnostics(w)
	if e.Clusters > 0 {
		fmt.Fprintf(w, "The error bars rest on %d clusters.\n", e.Clusters)
	} else if e.Batches > 1 {
		fmt.Fprintf(w, "The error bars rest on %d batches of the series.\n", e.Batches)
	}
	fmt.Fprintln(w, "Values are rewards: higher is better. Alpha is the share of the lower tail, the worst outcomes.")
	e.WriteWarnings(w)
}
