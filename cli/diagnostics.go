package cli

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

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

// dropRepeats drops each measure's warnings of too few samples, for a policy whose
// diagnosis says once that the episodes cannot tell.
func (e *estimates) dropRepeats() {
	for _, d := range e.Diagnostics {
		e.Warnings = slices.DeleteFunc(e.Warnings, func(warning string) bool {
			return d.CannotTell && d.LargestWeight != 1 && strings.Contains(warning, " of "+d.Policy.String()+": ") && strings.Contains(warning, "effective")
		})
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
	alpha, size := offpolicy.Diagnose(riskmeasures.Sample{Values: []float64{0}}, bareMeasures(measures)...).Alpha, float64(n)
	return offpolicy.Diagnostics{
		Samples: n, ESS: size, TailESS: alpha * size, Alpha: alpha,
		LargestWeight: 1, LargestShare: 1 / size, MeanWeight: 1, Unsupported: math.NaN(), CannotTell: alpha*size < 10,
	}
}
