package evaluate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
)

// dataFlags are the flags of evaluate that are about a log.
type dataFlags struct {
	estimates.LogFlags
	estimator string
	given     func(flag string) bool
}

func (f *dataFlags) Declare(flags *pflag.FlagSet) {
	f.estimator, f.given = "wis", flags.Changed
	f.LogFlags.Declare(flags)
	flagset.Text(flags, &f.estimator, "estimator", "SPEC", "how to evaluate from a log: "+describeEstimators())
}

// check refuses the flags that the other source of episodes would use.
func (f *dataFlags) check() error {
	return f.CheckSource(f.given, []string{"estimator"}, []string{"env", "method", "behavior", "save-behavior", "episodes"})
}

func (c *Command) prepareData(ctx context.Context, s *session.Session) (_ session.Job, err error) {
	if len(c.policies) == 0 {
		return nil, errors.New("evaluate needs --policy, such as --policy policy.json or --policy column:NAME")
	}
	start, f := time.Now(), &c.logged
	entry, values, err := spec.Resolve("estimator", Estimators(), f.estimator)
	if err != nil {
		return nil, session.FlagError("estimator", f.estimator, err)
	}
	j := &dataJob{config: entry.config(values)}
	if j.config.EstimatePropensity = f.Estimate; j.config.PerDecision && !f.given("measure") {
		c.Measures = []string{"mean"}
	}
	if j.request, err = c.Request(s); err != nil {
		return nil, err
	}
	j.config.Options = j.request.Options(s)
	if err := j.config.Check(j.request.Measure()); err != nil {
		return nil, session.FlagError("estimator", f.estimator, err)
	}
	targets, err := parseTargets(s, c.policies)
	if err != nil {
		return nil, err
	}
	for i, t := range targets {
		f.Read.Features = append(f.Read.Features, s.FeaturesOf(c.policies[i])...)
		switch name := t.Policy.(type) {
		case riskgym.Column:
			f.Read.Targets = append(f.Read.Targets, string(name))
		case riskgym.ActionColumn:
			f.Read.ActionColumns = append(f.Read.ActionColumns, string(name))
		case riskgym.ProbabilityColumns:
			f.Read.ProbabilityColumns = append(f.Read.ProbabilityColumns, string(name))
		}
	}
	f.Read.NeedPropensities = j.config.Estimator != riskgym.Direct && !f.Estimate
	if j.log, err = f.ReadLog(ctx, s); err != nil {
		return nil, err
	}
	j.result = DataResult{Data: f.Data, Estimator: spec.NameOf(values), Discount: j.log.Spec().Discount, Losses: f.Read.Losses, Clip: j.config.Clip, Seed: s.Seed, basis: entry.Summary}
	if j.config.PerDecision {
		j.result.basis += ", per decision"
	}
	for i, t := range targets {
		if t.Policy == nil {
			if t, err = j.newTarget(s, c.policies[i]); err != nil {
				return nil, session.FlagError("policy", c.policies[i], err)
			}
		}
		j.targets, j.request.Policies = append(j.targets, t.Policy), append(j.request.Policies, t.Name)
	}
	j.reading = time.Since(start)
	return j, nil
}

type dataJob struct {
	log     *offpolicy.Log
	reading time.Duration
	targets []policy.Policy
	request estimates.Request
	config  riskgym.LogConfig
	result  DataResult // all but its table
}

func (j *dataJob) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	r, start, log := j.result, time.Now(), j.log
	j.log = nil // so that a large log and the estimates' working space are never in memory together
	s.Log.WithField("data", r.Data).WithField("estimator", r.Estimator.Full).Info("evaluating")
	j.config.Options, j.config.Compare = j.request.Options(s), j.targets[1:]
	got, err := riskgym.EvaluateLog(ctx, log, j.targets[0], j.request.Measure(), j.config)
	if err != nil {
		return nil, err
	}
	r.Table, r.Notes = j.request.Table(got), got.Notes
	r.Seconds = (j.reading + time.Since(start)).Seconds()
	return &r, nil
}

// DataResult is what evaluate --data prints.
type DataResult struct {
	estimates.Table
	Data      string    `json:"data"`
	Estimator spec.Name `json:"estimator"`
	Discount  float64   `json:"discount"`
	Losses    bool      `json:"losses,omitempty"`
	Clip      float64   `json:"clip,omitempty"`
	Notes     []string  `json:"notes,omitempty"`
	Seed      uint64    `json:"seed"`

	basis string // what the values rest on
}

func (r *DataResult) WriteText(w io.Writer) {
	data := render.Printable(r.Data)
	if data == "-" {
		data = "standard input"
	}
	fmt.Fprintf(w, "%s: %s, %s", data, spelling.Counted(r.Episodes, "episode"), spelling.Counted(r.Steps, "step"))
	if r.Discount != 1 {
		fmt.Fprintf(w, ", discount %v", r.Discount)
	}
	if fmt.Fprintf(w, "; %s", r.basis); r.Clip > 0 {
		fmt.Fprintf(w, ", weights clipped at %v", r.Clip)
	}
	fmt.Fprint(w, "\n\n")
	r.WriteResults(w)
	fmt.Fprintln(w)
	if r.Losses {
		fmt.Fprintln(w, "The rewards are losses and were negated: a loss of 5 is shown as -5.")
	}
	r.WriteNotes(w)
	for _, note := range r.Notes {
		fmt.Fprintln(w, "note:", render.Printable(note))
	}
}

// Draw returns what --report shows besides the values.
func (r *DataResult) Draw(context.Context, *session.Session) pages.Details {
	return r.Details(r.Estimator)
}
