package estimates

import (
	"fmt"
	"io"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/offpolicy"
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

// addDiagnostics appends a policy's diagnostics. The overall
// effective sample size becomes the least of any policy.
func (e *Table) addDiagnostics(policy spec.Name, d offpolicy.Diagnostics) {
	e.Diagnostics = append(e.Diagnostics, diagnosis{
		Policy: policy, ESS: render.Number(d.ESS), TailESS: render.Number(d.TailESS), TailAlpha: render.Number(d.Alpha),
		LargestWeight: render.Number(d.LargestWeight), LargestShare: render.Number(d.LargestShare), MeanWeight: render.Number(d.MeanWeight),
		Unsupported: render.Number(d.Unsupported), CannotTell: d.CannotTell,
	})
	if d.Propensities != nil {
		e.Propensities = newPropensityFit(d.Propensities)
	}
	if !e.ESS.Defined() || render.Number(d.ESS) < e.ESS {
		e.ESS = render.Number(d.ESS)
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
