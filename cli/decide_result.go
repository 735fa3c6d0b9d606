package cli

import (
	"fmt"
	"io"

	"github.com/riskgym/riskgym/decision"
)

type decideResult struct {
	Problem      name           `json:"problem"`
	Sampler      string         `json:"sampler"`
	Seed         uint64         `json:"seed"`
	Samples      int            `json:"samples"`
	Best         int            `json:"best"`
	Alternatives []decideAction `json:"alternatives"`
	Lead         decideLead     `json:"lead"`
	Chain        decideChain    `json:"diagnostics"`
	Seconds      float64        `json:"seconds"`
	Warnings     []string       `json:"warnings"`
}

type decideAction struct {
	Name    string `json:"name"`
	Value   number `json:"value"`
	StdErr  number `json:"stderr"`
	Samples int    `json:"samples"`
}

type decideLead struct {
	Over   int    `json:"over"`
	Value  number `json:"value"`
	StdErr number `json:"stderr"`
}

type decideChain struct {
	BurnIn     int      `json:"burn_in"`
	Acceptance number   `json:"acceptance"`
	ESS        number   `json:"ess"`
	WeightESS  number   `json:"weight_ess"`
	RHat       number   `json:"rhat"`
	Steps      []number `json:"steps"`
}

func newDecideResult(actions []string, d decision.Result) *decideResult {
	r := &decideResult{
		Samples: d.BurnIn + d.Kept, Best: d.Best, Warnings: append([]string{}, d.Warnings...),
		Lead: decideLead{Over: d.Next, Value: number(d.Lead.Value), StdErr: number(d.Lead.StdErr)},
		Chain: decideChain{
			BurnIn: d.BurnIn, Acceptance: number(d.Acceptance), ESS: number(d.ESS), WeightESS: number(d.WeightESS), RHat: number(d.RHat),
		},
	}
	for a, u := range d.Utilities {
		r.Alternatives = append(r.Alternatives, decideAction{actions[a], number(u.Value), number(u.StdErr), d.Kept})
	}
	for _, step := range d.Steps {
		r.Chain.Steps = append(r.Chain.Steps, number(step))
	}
	return r
}

func (r *decideResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s, %s of them burn-in\n\n",
		printable(r.Problem.String()), counted(r.Samples, r.Sampler+" sample"), grouped(r.Chain.BurnIn))
	rows := [][]string{{"action", "expected utility", "standard error"}}
	for _, a := range r.Alternatives {
		rows = append(rows, []string{a.Name, a.Value.String(), a.StdErr.format(3)})
	}
	writeTable(w, rows)
	fmt.Fprintf(w, "\nbest: %s, ahead of %s by %v (standard error %s)\n", printable(r.Alternatives[r.Best].Name),
		printable(r.Alternatives[r.Lead.Over].Name), r.Lead.Value, r.Lead.StdErr.format(3))
	fmt.Fprintf(w, "chain: %.0f%% accepted, effective sample size %s, split R-hat %s\n",
		100*float64(r.Chain.Acceptance), r.Chain.ESS.format(3), r.Chain.RHat.format(4))
	for _, warning := range r.Warnings {
		fmt.Fprintln(w, "warning:", printable(warning))
	}
}
