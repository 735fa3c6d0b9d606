package decide

import (
	"fmt"
	"io"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/decision"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// Result is what decide prints.
type Result struct {
	Problem      spec.Name      `json:"problem"`
	Sampler      string         `json:"sampler"`
	Seed         uint64         `json:"seed"`
	Samples      int            `json:"samples"`
	Best         int            `json:"best"`
	Alternatives []decideAction `json:"alternatives"`
	Lead         decideLead     `json:"lead"`
	Chain        decideChain    `json:"diagnostics"`
	Seconds      float64        `json:"seconds"`
	render.Warnings
}

type decideAction struct {
	Name    string        `json:"name"`
	Value   render.Number `json:"value"`
	StdErr  render.Number `json:"stderr"`
	Samples int           `json:"samples"`
}

type decideLead struct {
	Over   int           `json:"over"`
	Value  render.Number `json:"value"`
	StdErr render.Number `json:"stderr"`
}

type decideChain struct {
	BurnIn     int             `json:"burn_in"`
	Acceptance render.Number   `json:"acceptance"`
	ESS        render.Number   `json:"ess"`
	WeightESS  render.Number   `json:"weight_ess"`
	RHat       render.Number   `json:"rhat"`
	Steps      []render.Number `json:"steps"`
}

func newDecideResult(actions []string, d decision.Result) *Result {
	r := &Result{
		Samples: d.BurnIn + d.Kept, Best: d.Best, Warnings: render.NewWarnings(d.Caveats),
		Lead: decideLead{Over: d.Next, Value: render.Number(d.Lead.Value), StdErr: render.Number(d.Lead.StdErr)},
		Chain: decideChain{
			BurnIn: d.BurnIn, Acceptance: render.Number(d.Acceptance), ESS: render.Number(d.ESS), WeightESS: render.Number(d.WeightESS), RHat: render.Number(d.RHat),
		},
	}
	for a, u := range d.Utilities {
		r.Alternatives = append(r.Alternatives, decideAction{actions[a], render.Number(u.Value), render.Number(u.StdErr), d.Kept})
	}
	for _, step := range d.Steps {
		r.Chain.Steps = append(r.Chain.Steps, render.Number(step))
	}
	return r
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s, %s of them burn-in\n\n",
		render.Printable(r.Problem.String()), spelling.Counted(r.Samples, r.Sampler+" sample"), spelling.Grouped(r.Chain.BurnIn))
	rows := [][]string{{"action", "expected utility", "standard error"}}
	for _, a := range r.Alternatives {
		rows = append(rows, []string{a.Name, a.Value.String(), a.StdErr.Format(3)})
	}
	render.Table(w, rows)
	fmt.Fprintf(w, "\nbest: %s, ahead of %s by %v (standard error %s)\n", render.Printable(r.Alternatives[r.Best].Name),
		render.Printable(r.Alternatives[r.Lead.Over].Name), r.Lead.Value, r.Lead.StdErr.Format(3))
	fmt.Fprintf(w, "chain: %.0f%% accepted, effective sample size %s, split R-hat %s\n",
		100*float64(r.Chain.Acceptance), r.Chain.ESS.Format(3), r.Chain.RHat.Format(4))
	r.WriteWarnings(w)
}
