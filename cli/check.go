package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/internal/limit"
)

type checkCommand struct {
	env    string
	config envtest.Config
}

func (c *checkCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check --env SPEC",
		Short: "Look for mistakes in an environment",
		Long: `Play random actions in an environment, and report each mistake that would spoil a run,
with the way to mend it. The exit status is 0 if there is none, 2 for a passed limit, and 1 otherwise.`,
		Example: `  riskgym check --env cartpole
  riskgym check --env tabular:examples/data/machine.csv,start=good --json`,
		Args: noArgs,
	}
	c.config = envtest.DefaultConfig()
	flags := cmd.Flags()
	textFlag(flags, &c.env, "env", "SPEC", "environment to check; see riskgym list envs")
	countFlag(flags, &c.config.Steps, "steps", maxSamples, "steps of random play; replays add about a third")
	flags.Var(checkedValue[time.Duration]{&c.config.Time, "TIME", func(text string) (time.Duration, error) {
		limit, err := time.ParseDuration(text)
		if err != nil || limit <= 0 {
			return 0, fmt.Errorf("%q is not a positive time, such as 30s or 5m", text)
		}
		return limit, nil
	}}, "time", "time after which the play stops early")
	return cmd
}

// prepare makes no environment, since an invalid Spec is a finding.
func (c *checkCommand) prepare(ctx context.Context, s *session, _ []string) (job, error) {
	if c.env == "" {
		return nil, errors.New("check needs --env, such as --env cartpole; see riskgym list envs")
	}
	entry, values, err := resolve("environment", s.catalog.Envs, c.env)
	if err != nil {
		return nil, flagError("env", c.env, err)
	}
	factory, err := entry.build(ctx, s, values)
	if err != nil {
		return nil, flagError("env", c.env, err)
	}
	c.config.Seed = s.seed
	return &checkJob{text: c.env, name: values.name(), factory: factory, config: c.config}, nil
}

type checkJob struct {
	text    string
	name    name
	factory env.Factory
	config  envtest.Config
}

// run prints the result itself if there are findings, since it then also fails.
func (j *checkJob) run(ctx context.Context, s *session) (result, error) {
	s.log.WithField("env", j.name.full).Info("checking")
	start := time.Now()
	report, err := envtest.Run(ctx, j.factory, j.config)
	if err != nil {
		return nil, flagError("env", j.text, err)
	}
	r := &checkResult{Env: j.name, Seed: s.seed, Passed: len(report.Findings) == 0, Report: report, Seconds: time.Since(start).Seconds()}
	if r.Passed {
		return r, nil
	}
	err = fmt.Errorf("the check found %s", counted(len(r.Findings), "fault"))
	if slices.ContainsFunc(r.Findings, func(f envtest.Finding) bool { return errors.Is(f.Err, limit.Err) }) {
		err = inputError{err}
	}
	return nil, errors.Join(s.render(r), err)
}

type checkResult struct {
	Env    name   `json:"env"`
	Seed   uint64 `json:"seed"`
	Passed bool   `json:"passed"`
	envtest.Report
	Seconds float64 `json:"seconds"`
}

func (r *checkResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s and %s of random play on %s, seed %d\n", printable(r.Env.String()),
		counted(r.Episodes, "episode"), counted(r.Steps, "step"), counted(r.Instances, "instance"), r.Seed)
	if len(r.Checks) > 0 {
		fmt.Fprintf(w, "checked: %s\n", strings.Join(r.Checks, ", "))
	}
	for _, f := range r.Findings {
		fmt.Fprintf(w, "\n%s (seed %d, episode %d, step %d)\n", f.Kind, f.Seed, f.Episode, f.Step)
		for line := range strings.Lines(f.Problem) { // a program's standard error may follow
			fmt.Fprintf(w, "  %s\n", printable(strings.TrimRight(line, "\r\n")))
		}
		fmt.Fprintf(w, "  To mend it: %s\n", f.Mend)
	}
	fmt.Fprintln(w)
	for _, warning := range r.Warnings {
		fmt.Fprintf(w, "warning: %s\n", warning)
	}
	if r.Passed {
		fmt.Fprintln(w, "no fault found")
	}
}
