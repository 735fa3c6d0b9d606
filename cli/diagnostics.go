package cli

import (
	"fmt"
	"io"
	"slices"

	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// diagnosis says how far one policy's importance weights can be trusted.
type diagnosis struct {
	Policy        name   `json:"policy,omitzero"`
	ESS           number `json:"ess"`
	TailESS       number `json:"tail_ess"`
	TailAlpha     number `json:"tail_alpha"`
	LargestWeight number `json:"largest_weight"`
	LargestShare  number `json:"largest_share"`
	MeanWeight    number `json:"mean_weight"`
	Unsupported   number `json:"unsupported"`
	CannotTell    bool   `json:"cannot_tell"`
}

// addDiagnostics appends a policy's diagnostics and their warnings. The overall
// effective sample size becomes the least of any policy.
func (e *estimates) addDiagnostics(policy name, d offpolicy.Diagnostics) {
	e.Diagnostics = append(e.Diagnostics, diagnosis{
		Policy: policy, ESS: number(d.ESS), TailESS: number(d.TailESS), TailAlpha: number(d.Alpha),
		LargestWeight: number(d.LargestWeight), LargestShare: number(d.LargestShare), MeanWeight: number(d.MeanWeight),
		Unsupported: number(d.Unsupported), CannotTell: d.CannotTell,
	})
	if !e.ESS.defined() || number(d.ESS) < e.ESS {
		e.ESS = number(d.ESS)
	}
	e.dropRepeats()
	for _, warning := range d.Warnings {
		if policy != (name{}) {
			warning = policy.String() + ": " + warning
		}
		e.warn(warning)
	}
}

// writeDiagnostics writes a row for each policy and an empty line, unless the
// episodes are plain samples, of which the warnings say enough.
func (e *estimates) writeDiagnostics(w io.Writer) {
	logged := slices.ContainsFunc(e.Diagnostics, func(d diagnosis) bool { return d.Unsupported.defined() })
	if !logged && !slices.ContainsFunc(e.Diagnostics, func(d diagnosis) bool { return d.LargestWeight != 1 || d.MeanWeight != 1 }) {
		return
	}
	rows := [][]string{{"policy", "effective samples", "in the tail", "largest weight", "mean weight", "unsupported"}}
	for _, d := range e.Diagnostics {
		tail, unsupported := "-", "-"
		if d.TailAlpha < 1 {
			tail = fmt.Sprintf("%s (worst %v%%)", d.TailESS.format(4), 100*d.TailAlpha)
		}
		if d.Unsupported.defined() {
			unsupported = (100 * d.Unsupported).format(2) + "%"
		}
		rows = append(rows, []string{d.Policy.String(), d.ESS.format(4), tail, d.LargestWeight.format(4), d.MeanWeight.format(4), unsupported})
	}
	if !logged {
		for i := range rows {
			rows[i] = rows[i][:5]
		}
	}
	writeTable(w, rows)
	fmt.Fprintln(w)
}

// dropRepeats drops each measure's own warnings, for a policy whose weights say once
// that the episodes cannot tell.
func (e *estimates) dropRepeats() {
	for _, d := range e.Diagnostics {
		if d.CannotTell && d.LargestWeight != 1 {
			e.Warnings = slices.DeleteFunc(e.Warnings, func(w string) bool { return slices.Contains(e.measureWarnings[d.Policy], w) })
		}
	}
}

func bareMeasures(named []namedMeasure) []riskmeasures.Measure {
	measures := make([]riskmeasures.Measure, len(named))
	for i, m := range named {
		measures[i] = m.measure
	}
	return measures
}

// plainDiagnostics describes n unweighted samples, of which each measure's own
// warnings say enough. It reads none of them.
func plainDiagnostics(n int, measures []namedMeasure) offpolicy.Diagnostics {
	counted := riskmeasures.Sample{Values: []float64{0}, Weights: []float64{float64(n)}, Weighting: riskmeasures.Counts}
	d := offpolicy.Diagnose(counted, bareMeasures(measures)...)
	d.LargestWeight, d.LargestShare, d.MeanWeight, d.Warnings = 1, 1/float64(n), 1, nil
	return d
}
