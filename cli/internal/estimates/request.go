package estimates

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// MaxSamples is the most samples that a flag may ask a command to hold.
const MaxSamples = 100_000_000

// A Request is what a command asks of the root package, under the names that it prints.
type Request struct {
	Measures []session.NamedMeasure
	Floors   []riskgym.Floor // see [Request.SubjectTo]
	Policies []spec.Name
	Interval riskmeasures.IntervalConfig
}

// Measure returns the first measure.
func (r Request) Measure() riskmeasures.Measure { return r.Measures[0].Measure }

// Options returns the rest of the request, with the session's settings.
func (r Request) Options(s *session.Session) riskgym.Options {
	o := riskgym.Options{Seed: s.Seed, Workers: s.Workers, Interval: r.Interval, KeepReturns: s.Drawing, Progress: bars(s)}
	for _, m := range r.Measures {
		o.Also, o.MeasureNames = append(o.Also, m.Measure), append(o.MeasureNames, m.Name.String())
	}
	for _, p := range r.Policies {
		o.PolicyNames = append(o.PolicyNames, p.String())
	}
	o.Also = o.Also[1:]
	return o
}

// bars shows a bar for each task while it lasts.
func bars(s *session.Session) func(task string, done, total int64) {
	var bar interface {
		Set(done int)
		Close()
	}
	return func(task string, done, total int64) {
		if done < total {
			if bar == nil {
				bar = s.ShowProgress(task, int(total))
			}
			bar.Set(int(done))
		} else if bar != nil {
			bar.Close()
			bar = nil
		}
	}
}

// Table returns the answer to the request, as commands print it.
func (r Request) Table(result riskgym.Result) Table {
	t := Table{
		Interval: intervalNames[r.Interval.Kind], Confidence: r.Interval.Confidence, ESS: render.Number(math.NaN()),
		Episodes: result.Episodes, Steps: result.Steps, Clusters: result.Clusters, Batches: result.Batches, Warnings: render.NewWarnings(result.Warnings),
		request: r, policies: result.Policies,
	}
	if t.Confidence == 0 {
		t.Confidence = DefaultConfidence
	}
	for i, p := range result.Policies {
		t.Results, t.Differences = append(t.Results, r.Rows(i, p.Estimates)...), append(t.Differences, r.Rows(i, p.Differences)...)
		for m, f := range p.Fits {
			t.Fits = append(t.Fits, fit{r.Policies[i], r.Measures[m].Name, f.Trees, f.Explained})
		}
		if p.Diagnostics != nil {
			t.addDiagnostics(r.Policies[i], *p.Diagnostics)
		}
	}
	for _, f := range result.Floors {
		t.Floors = append(t.Floors, Floor{r.Rows(0, []riskgym.Estimate{f.Estimate})[0], f.AtLeast, f.Verdict})
	}
	return t
}

// Rows returns estimates of one of the policies, as commands print them.
func (r Request) Rows(policy int, estimates []riskgym.Estimate) (rows []Row) {
	for _, e := range estimates {
		measure := slices.IndexFunc(r.Measures, func(m session.NamedMeasure) bool { return m.Name.String() == e.Measure })
		rows = append(rows, Row{
			Policy: r.Policies[policy], Measure: r.Measures[measure].Name, Exact: e.Exact,
			Value: render.Number(e.Value), StdErr: render.Number(e.StdErr), Lower: render.Number(e.Lower), Upper: render.Number(e.Upper),
		})
	}
	return rows
}

// Single returns the table of one sampled estimate that belongs to no policy.
func Single(m session.NamedMeasure, got riskmeasures.Estimate) Table {
	estimate := riskgym.Estimate{Measure: m.Name.String(), Value: got.Value, StdErr: got.StdErr, Lower: got.Lower, Upper: got.Upper}
	return Request{Measures: []session.NamedMeasure{m}, Policies: []spec.Name{{}}}.Table(riskgym.Result{
		Policies: []riskgym.PolicyResult{{Estimates: []riskgym.Estimate{estimate}}}, Warnings: got.Caveats.About(m.Name.String()),
	})
}
