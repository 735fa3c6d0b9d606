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
	data, estimator string
	serial          bool
	read            offpolicy.ReadConfig
	estimate        bool
	given           func(flag string) bool
}

func (f *dataFlags) Declare(flags *pflag.FlagSet) {
	f.estimator, f.given, f.read.Columns = "wis", flags.Changed, map[string]string{}
	flagset.Text(flags, &f.data, "data", "FILE", "log of another policy's episodes, in place of --env; - is standard input")
	flagset.Text(flags, &f.estimator, "estimator", "SPEC", "how to evaluate from a log: "+describeEstimators())
	flagset.Columns(flags, f.read.Columns,
		"the log's column for each of episode, step, state, action, reward, propensity, log_propensity, allowed, done and cluster; state=A/B names features")
	flags.BoolVar(&f.estimate, "estimate-propensity", false, "estimate the log's propensities from its states and discrete actions")
	flags.BoolVar(&f.read.Losses, "losses", false, "the log's rewards are losses: negate them on reading")
	flags.BoolVar(&f.serial, "serial", false, "the log's episodes are in time order, and may depend on each other")
	flagset.Discount(flags, &f.read.Discount, "discount of the log's rewards (default its discount column, or 1)")
}

// check refuses the flags that the other source of episodes would use.
func (f *dataFlags) check() error {
	others, reason := []string{"estimator", "estimate-propensity", "columns", "discount", "losses", "serial"}, "is for a log; add --data FILE in place of --env, or leave it out"
	if f.data != "" {
		others, reason = []string{"env", "method", "behavior", "save-behavior", "episodes"}, "is for a simulator, and --data for a log; give only one of them"
	}
	if f.serial && f.read.Columns["cluster"] != "" {
		return errors.New("give --serial or the role cluster, not both; clusters allow for any order within them")
	}
	for _, flag := range others {
		if f.given(flag) {
			return fmt.Errorf("--%s %s", flag, reason)
		}
	}
	return nil
}

func (f *dataFlags) readLog(ctx context.Context, s *session.Session) (*offpolicy.Log, error) {
	path, err := s.Scope.Locate(f.data)
	if err != nil {
		return nil, session.FlagError("data", f.data, err)
	}
	if path != "-" {
		return offpolicy.ReadLog(ctx, path, f.read)
	}
	input := s.Input(ctx)
	defer input.Close()
	return offpolicy.ReadLogFrom(ctx, input, "standard input", f.read)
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
	if j.config.EstimatePropensity = f.estimate; j.config.PerDecision && !f.given("measure") {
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
		f.read.Features = append(f.read.Features, s.FeaturesOf(c.policies[i])...)
		switch name := t.Policy.(type) {
		case riskgym.Column:
			f.read.Targets = append(f.read.Targets, string(name))
		case riskgym.ActionColumn:
			f.read.ActionColumns = append(f.read.ActionColumns, string(name))
		case riskgym.ProbabilityColumns:
			f.read.ProbabilityColumns = append(f.read.ProbabilityColumns, string(name))
		}
	}
	f.read.NeedPropensities = j.config.Estimator != riskgym.Direct && !f.estimate
	if j.log, err = f.readLog(ctx, s); err == nil && f.serial {
		j.log, err = j.log.AsSeries()
	}
	if err != nil {
		return nil, err
	}
	j.result = DataResult{Data: f.data, Estimator: spec.NameOf(values), Discount: j.log.Spec().Discount, Losses: f.read.Losses, Clip: j.config.Clip, Seed: s.Seed, basis: entry.Summary}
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
