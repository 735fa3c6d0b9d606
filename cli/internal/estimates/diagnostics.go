package estimates

import (
	"fmt"
	"io"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// diagnosis says how far one policy's importance weights can be trusted.
type diagnosis struct {
	Policy        spec.Name     `json:"policy,omitzero"`
	ESS           render.Number `json:"ess"`
	TailESS       render.Number `json:"tail_ess"`
	TailAlpha     render.Number `json:"tail_alpha"`
	LargestWeight render.Number `json:"largest_weight"`
	LargestShare  render.Number `json:"largest_share"`
	MeanWeight    render.Number `json:"mean_weight"`
	Unsupported   render.Number `json:"unsupported"`
	CannotTell    bool          `json:"cannot_tell"`
}

// AddDiagnostics appends a policy's diagnostics and their warnings. The overall
// effective sample size becomes the least of any policy.
func (e *Table) AddDiagnostics(policy spec.Name, d offpolicy.Diagnostics) {
	e.Diagnostics = append(e.Diagnostics, diagnosis{
		Policy: policy, ESS: render.Number(d.ESS), TailESS: render.Number(d.TailESS), TailAlpha: render.Number(d.Alpha),
		LargestWeight: render.Number(d.LargestWeight), LargestShare: render.Number(d.LargestShare), MeanWeight: render.Number(d.MeanWeight),
		Unsupported: render.Number(d.Unsupported), CannotTell: d.CannotTell,
	})
	if !e.ESS.Defined() || render.Number(d.ESS) < e.ESS {
		e.ESS = render.Number(d.ESS)
	}
	e.dropRepeats()
	for _, warning := range d.Warnings {
		if policy != (spec.Name{}) {
			warning = policy.String() + ": " + warning
		}
		e.Warn(warning)
	}
}

// writeDiagnostics writes a row for each policy and an empty line, unless the
// episodes are plain samples, of which the warnings say enough.
func (e *Table) writeDiagnostics(w io.Writer) {
	logged := slices.ContainsFunc(e.Diagnostics, func(d diagnosis) bool { return d.Unsupported.Defined() })
	if !logged && !slices.ContainsFunc(e.Diagnostics, func(d diagnosis) bool { return d.LargestWeight != 1 || d.MeanWeight != 1 }) {
		return
	}
	rows := [][]string{{"policy", "effective samples", "in the tail", "largest weight", "mean weight", "unsupported"}}
	for _, d := range e.Diagnostics {
		tail, unsupported := "-", "-"
		if d.TailAlpha < 1 {
			tail = fmt.Sprintf("%s (worst %v%%)", d.TailESS.Format(4), 100*d.TailAlpha)
		}
		if d.Unsupported.Defined() {
			unsupported = (100 * d.Unsupported).Format(2) + "%"
		}
		rows = append(rows, []string{d.Policy.String(), d.ESS.Format(4), tail, d.LargestWeight.Format(4), d.MeanWeight.Format(4), unsupported})
	}
	if !logged {
		for i := range rows {
			rows[i] = rows[i][:5]
		}
	}
	render.Table(w, rows)
	fmt.Fprintln(w)
}

// dropRepeats drops each measure's own warnings, for a policy whose weights say once
// that the episodes cannot tell.
func (e *Table) dropRepeats() {
	for _, d := range e.Diagnostics {
		if d.CannotTell && d.LargestWeight != 1 {
			e.Warnings = slices.DeleteFunc(e.Warnings, func(w string) bool { return slices.Contains(e.measureWarnings[d.Policy], w) })
		}
	}
}

// BareMeasures returns the measures without their names.
func BareMeasures(named []session.NamedMeasure) []riskmeasures.Measure {
	measures := make([]riskmeasures.Measure, len(named))
	for i, m := range named {
		measures[i] = m.Measure
	}
	return measures
}

// PlainDiagnostics describes n unweighted samples, of which each measure's own
// warnings say enough. It reads none of them.
func PlainDiagnostics(n int, measures []session.NamedMeasure) offpolicy.Diagnostics {
	counted := riskmeasures.Sample{Values: []float64{0}, Weights: []float64{float64(n)}, Weighting: riskmeasures.Counts}
	d := offpolicy.Diagnose(counted, BareMeasures(measures)...)
	d.LargestWeight, d.LargestShare, d.MeanWeight, d.Warnings = 1, 1/float64(n), 1, nil
	return d
}
