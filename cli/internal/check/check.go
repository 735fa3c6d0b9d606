// Package check is the command that looks for mistakes in an environment.
package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/warning"
)

// Command holds the flags of check.
type Command struct {
	env    string
	config envtest.Config
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check --env SPEC",
		Short: "Look for mistakes in an environment",
		Long: `Play random actions in an environment, and report each mistake that would spoil a run,
with the way to mend it. The exit status is 0 if there is none, 2 for a passed limit, and 1 otherwise.`,
		Example: `  riskgym check --env cartpole
  riskgym check --env tabular:examples/data/machine.csv,start=good --json`,
		Args: flagset.NoArgs,
	}
	c.config = envtest.DefaultConfig()
	flags := cmd.Flags()
	flagset.Text(flags, &c.env, "env", "SPEC", "environment to check; see riskgym list envs")
	flagset.Count(flags, &c.config.Steps, "steps", estimates.MaxSamples, "steps of random play; replays add about a third")
	flags.Var(flagset.Checked(&c.config.Time, "TIME", func(text string) (time.Duration, error) {
		limit, err := time.ParseDuration(text)
		if err != nil || limit <= 0 {
			return 0, fmt.Errorf("%q is not a positive time, such as 30s or 5m", text)
		}
		return limit, nil
	}),

		"time", "time after which the play stops early")
	return cmd
}

// Prepare makes no environment, since an invalid Spec is a finding.
func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (session.Job, error) {
	if c.env == "" {
		return nil, errors.New("check needs --env, such as --env cartpole; see riskgym list envs")
	}
	entry, values, err := spec.Resolve("environment", s.Catalog.Envs, c.env)
	if err != nil {
		return nil, session.FlagError("env", c.env, err)
	}
	factory, err := s.NewFactory(ctx, entry, values)
	if err != nil {
		return nil, session.FlagError("env", c.env, err)
	}
	c.config.Seed = s.Seed
	return &job{text: c.env, name: spec.NameOf(values), factory: factory, config: c.config}, nil
}

type job struct {
	text    string
	name    spec.Name
	factory env.Factory
	config  envtest.Config
}

// Run prints the result itself if there are findings, since it then also fails.
func (j *job) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	s.Log.WithField("env", j.name.Full).Info("checking")
	start := time.Now()
	report, err := envtest.Run(ctx, j.factory, j.config)
	if err != nil {
		return nil, session.FlagError("env", j.text, err)
	}
	r := &Result{Env: j.name, Seed: s.Seed, Passed: len(report.Findings) == 0, Report: report, Seconds: time.Since(start).Seconds()}
	r.Kinds = render.NewWarnings(report.Caveats).Kinds
	if r.Passed {
		return r, nil
	}
	err = fmt.Errorf("the check found %s", spelling.Counted(len(r.Findings), "fault"))
	if slices.ContainsFunc(r.Findings, func(f envtest.Finding) bool { return errors.Is(f.Err, limit.Err) }) {
		err = session.BadInput(err)
	}
	return nil, errors.Join(s.Render(r), err)
}

// Result is what check prints.
type Result struct {
	Env    spec.Name `json:"env"`
	Seed   uint64    `json:"seed"`
	Passed bool      `json:"passed"`
	envtest.Report
	Kinds   []warning.Kind `json:"warning_kinds"` // the report has the messages
	Seconds float64        `json:"seconds"`
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s and %s of random play on %s, seed %d\n", render.Printable(r.Env.String()),
		spelling.Counted(r.Episodes, "episode"), spelling.Counted(r.Steps, "step"), spelling.Counted(r.Instances, "instance"), r.Seed)
	if len(r.Checks) > 0 {
		fmt.Fprintf(w, "checked: %s\n", strings.Join(r.Checks, ", "))
	}
	for _, f := range r.Findings {
		fmt.Fprintf(w, "\n%s (seed %d, episode %d, step %d)\n", f.Kind, f.Seed, f.Episode, f.Step)
		for line := range strings.Lines(f.Problem) { // a program's standard error may follow
			fmt.Fprintf(w, "  %s\n", render.Printable(strings.TrimRight(line, "\r\n")))
		}
		fmt.Fprintf(w, "  To mend it: %s\n", f.Mend)
	}
	fmt.Fprintln(w)
	render.NewWarnings(r.Caveats).WriteWarnings(w)
	if r.Passed {
		fmt.Fprintln(w, "no fault found")
	}
}
