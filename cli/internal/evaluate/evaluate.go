// Package evaluate is the command that scores fixed policies, in a simulator or from a log.
package evaluate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/rollout"
)

// Command holds the flags of evaluate.
type Command struct {
	estimates.Flags
	logged      dataFlags
	behavior    behaviorFlags
	env, method string
	policies    []string
	episodes    int
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "evaluate (--env SPEC | --data FILE) --policy SPEC...",
		Short: "Say how risky fixed policies are",
		Long: `Say how risky fixed policies are: by sampling episodes (mc), with error bars, or
from the environment's model (exact). Several policies share the budget equally,
and meet the same random numbers.

With --data, estimate them from a log of another policy, all on the same episodes.`,
		Example: `  riskgym evaluate --env houseprice --policy probs:0.9/0.1 --policy uniform
  riskgym evaluate --env gridrisk --policy uniform --measure cvar:0.01 --method exact
  riskgym evaluate --data examples/data/machine_log.csv --policy examples/data/careful.csv`,
		Args: flagset.NoArgs,
	}
	c.method, c.episodes = "mc", 10_000
	flags := cmd.Flags()
	flagset.Text(flags, &c.env, "env", "SPEC", "environment; see riskgym list envs")
	flags.StringArrayVar(&c.policies, "policy", nil, "`SPEC` or file of a policy; repeat the flag for several")
	flagset.Text(flags, &c.method, "method", "SPEC", "how to evaluate: "+describeMethods())
	flagset.Count(flags, &c.episodes, "episodes", estimates.MaxEpisodes, "budget of episodes, for all the policies together")
	c.behavior.Declare(flags)
	c.logged.Declare(flags)
	c.Flags.Declare(flags)
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	switch err := cmp.Or(c.logged.check(), c.behavior.check(spec.NameIn(c.method))); {
	case err != nil:
		return nil, err
	case c.episodes > estimates.MaxSamples && spec.NameIn(c.method) != "mc":
		return nil, fmt.Errorf("--episodes must be at most %d, except for --method mc", estimates.MaxSamples)
	case c.logged.data != "":
		return c.prepareData(ctx, s)
	case c.env == "":
		return nil, errors.New("evaluate needs --env, such as --env houseprice, or a log with --data; see riskgym list envs")
	case len(c.policies) == 0:
		return nil, errors.New("evaluate needs --policy, such as --policy uniform or --policy policy.json")
	}
	j := &job{Sampling: estimates.Sampling{Episodes: c.episodes}, flags: &c.Flags, behavior: &c.behavior}
	if j.Measures, err = c.NewMeasures(s); err != nil {
		return nil, err
	}
	if j.env, err = s.NewEnv(ctx, c.env); err != nil {
		return nil, err
	}
	for _, text := range c.policies {
		p, err := s.NewPolicy("policy", text, j.env.Spec)
		if err != nil {
			return nil, err
		}
		if err := j.env.CheckCovers(ctx, p.Policy); err != nil {
			return nil, session.FlagError("policy", text, err)
		}
		j.Policies = append(j.Policies, p)
	}
	if err := c.behavior.load(ctx, s, j, spec.NameIn(c.method)); err != nil {
		return nil, err
	}
	entry, values, err := spec.Resolve("method", Methods(), c.method)
	if err == nil {
		j.methodName = spec.NameOf(values)
		j.method, err = entry.prepare(values, j)
	}
	if err != nil {
		return nil, session.FlagError("method", c.method, err)
	}
	return j, nil
}

type job struct {
	env session.NamedEnv
	estimates.Sampling
	flags      *estimates.Flags
	behavior   *behaviorFlags
	method     method
	methodName spec.Name
}

func (j *job) Run(ctx context.Context, s *session.Session) (_ session.Result, err error) {
	runner, err := rollout.New(ctx, j.env.Factory, rollout.Config{Seed: s.Seed, Workers: s.Workers})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()

	s.Log.WithField("env", j.env.Name.Full).WithField("method", j.methodName.Full).Info("evaluating")
	start := time.Now()
	r := &Result{Table: j.flags.NewEstimates(s), Env: j.env.Name, Method: j.methodName, Seed: s.Seed}
	if err := j.method(ctx, s, runner, r); err != nil {
		return nil, err
	}
	r.Episodes, r.Steps, r.Seconds = runner.Episodes(), runner.Steps(), time.Since(start).Seconds()
	return r, nil
}

// Result is what evaluate prints.
type Result struct {
	estimates.Table
	Env    spec.Name `json:"env"`
	Method spec.Name `json:"method"`
	Seed   uint64    `json:"seed"`

	basis string // what the values rest on, in the method's words
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n\n", render.Printable(r.Env.String()), r.basis)
	r.WriteResults(w)
	fmt.Fprintln(w)
	r.WriteNotes(w)
}

// Draw returns what --report shows besides the values.
func (j *job) Draw(ctx context.Context, s *session.Session, k *estimates.Sketch) pages.Details {
	details := k.Details(j.Measures, j.env.Name, j.methodName)
	for _, p := range j.Policies[:min(len(j.Policies), estimates.MaxSketched)] {
		details.Policies = append(details.Policies, estimates.PolicyChoices(ctx, s, j.env, p)...)
	}
	return details
}
