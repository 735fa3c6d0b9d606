package frontier

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// Result holds the points, from the best mean to the best value. Its results are the
// same numbers, with a row for the measure and one for the mean of each point.
type Result struct {
	Points []Point `json:"points"`
	estimates.Table
	Trained      bool      `json:"trained"` // and not planned
	Optimal      bool      `json:"optimal"`
	EvalEpisodes int64     `json:"eval_episodes"`
	Env          spec.Name `json:"env"`
	Seed         uint64    `json:"seed"`
	Out          string    `json:"out,omitempty"`

	basis string // how the points were found
}

// Point is one policy.
type Point struct {
	Name       string        `json:"name"`
	Mean       render.Number `json:"mean"`
	MeanStdErr render.Number `json:"mean_stderr"`
	MeanLower  render.Number `json:"mean_lower"`
	MeanUpper  render.Number `json:"mean_upper"`
	Value      render.Number `json:"value"`
	StdErr     render.Number `json:"stderr"`
	Lower      render.Number `json:"lower"`
	Upper      render.Number `json:"upper"`
	Exact      bool          `json:"exact"`
	Policy     string        `json:"policy,omitempty"` // its folder, with --out
}

func (j *job) result(s *session.Session, trade riskgym.Tradeoff) *Result {
	request := estimates.Request{Measures: []session.NamedMeasure{j.request.Measures[0], {Name: spec.PlainName("mean")}}}
	for _, p := range trade.Policies {
		request.Policies = append(request.Policies, spec.PlainName(p.Name))
	}
	r := &Result{Table: request.Table(trade.Result), Optimal: trade.Optimal, EvalEpisodes: trade.Episodes, Env: j.env.Name, Seed: s.Seed, Out: j.out.Path}
	r.Episodes, r.Steps = trade.Spent.Episodes, trade.Spent.Steps
	for i, p := range request.Policies {
		v, m := r.Results[2*i], r.Results[2*i+1]
		r.Points = append(r.Points, Point{p.String(), m.Value, m.StdErr, m.Lower, m.Upper, v.Value, v.StdErr, v.Lower, v.Upper, m.Exact && v.Exact, ""})
	}
	switch {
	case trade.Trained:
		r.Trained, r.basis = true, fmt.Sprintf("Each was trained by %s for %s, so better ones may exist.", j.agent, j.budget)
	case trade.Optimal:
		r.basis = "Each is optimal: no policy that is as safe has a better mean."
	default:
		r.basis = "Each was planned, but is not known to be optimal."
	}
	if n := len(r.Points); n == 1 {
		r.basis = "The trade is a single point: one policy is the best found in both. It" + r.basis[len("Each"):]
	} else if n < j.config.Points {
		r.basis += fmt.Sprintf(" Of the %d asked for, the rest were no better than these in either column.", j.config.Points)
	}
	if r.EvalEpisodes == 0 {
		r.basis += "\nAll values are exact, from the model."
	} else {
		r.basis += fmt.Sprintf("\nThe intervals are of %v%%, from fresh episodes on common random numbers.", render.Number(100*r.Confidence))
	}
	return r
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "Found %s of the trade on %s in %.2f s.\n\n", spelling.Counted(len(r.Points), "point"), render.Printable(r.Env.String()), r.Seconds)
	rows := [][]string{{"policy", "mean", r.Results[0].Measure.String()}}
	for i, p := range r.Points {
		rows = append(rows, []string{p.Name, r.Results[2*i+1].WithInterval(), r.Results[2*i].WithInterval()})
	}
	render.Table(w, rows)
	fmt.Fprintf(w, "\n%s\n", r.basis)
	if r.Out != "" {
		fmt.Fprintf(w, "Saved %s, and each policy in a folder such as %s.\n", render.Printable(filepath.Join(r.Out, store.ReportFile)), render.Printable(r.Points[0].Policy))
	}
	r.WriteNotes(w)
}

func (r *Result) page(trade riskgym.Tradeoff) pages.Trade {
	t := pages.Trade{Env: r.Env.String(), Measure: r.Results[0].Measure.String(), Basis: r.basis, Warnings: r.Messages}
	for i, p := range trade.Points {
		t.Points = append(t.Points, pages.TradePoint{Name: r.Points[i].Name, Mean: p.Mean, Value: p.Value})
	}
	return t
}
