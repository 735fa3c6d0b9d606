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

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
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
	flagset.Count(flags, &c.episodes, "episodes", 2_000_000_000, "budget of episodes, for all the policies together")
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
	case c.logged.Data != "":
		return c.prepareData(ctx, s)
	case c.env == "":
		return nil, errors.New("evaluate needs --env, such as --env houseprice, or a log with --data; see riskgym list envs")
	case len(c.policies) == 0:
		return nil, errors.New("evaluate needs --policy, such as --policy uniform or --policy policy.json")
	}
	j := &job{saveBehavior: c.behavior.save, config: riskgym.EvaluateConfig{Episodes: c.episodes}}
	if j.request, err = c.Request(s); err != nil {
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
		j.policies, j.request.Policies = append(j.policies, p.Policy), append(j.request.Policies, p.Name)
	}
	if err := c.chooseMethod(s, j); err != nil {
		return nil, err
	}
	j.config.Options, j.config.Compare = j.request.Options(s), j.policies[1:]
	check := func(made env.Env) error {
		model, _ := made.(env.Model)
		return j.config.Check(ctx, j.env.Spec, model, j.policies[0], j.request.Measure())
	}
	if j.env.HasModel {
		return j, j.env.Inspect(ctx, check)
	}
	return j, check(nil)
}

// chooseMethod sets the job's method and its behavior policy, and says what the values will rest on.
func (c *Command) chooseMethod(s *session.Session, j *job) (err error) {
	if err := c.behavior.checkSave(j.policies); err != nil {
		return session.FlagError("save-behavior", c.behavior.save, err)
	}
	var behavior session.NamedPolicy
	if c.behavior.text != "" {
		if behavior, err = s.NewPolicy("behavior", c.behavior.text, j.env.Spec); err != nil {
			return err
		}
	}
	entry, values, err := spec.Resolve("method", Methods(), c.method)
	if err != nil {
		return session.FlagError("method", c.method, err)
	}
	j.method, j.config.Method, j.config.Behavior = spec.NameOf(values), entry.method, behavior.Policy
	if j.basis = spelling.Counted(c.episodes/len(j.policies), "episode"); len(j.policies) > 1 {
		j.basis += " for each policy"
	}
	switch {
	case entry.method == riskgym.Exact:
		j.basis = "exact values, from the model"
	case entry.method == riskgym.Importance:
		j.basis = fmt.Sprintf("%s of %s, importance-weighted", spelling.Counted(c.episodes, "episode"), behavior.Name)
	case entry.method == riskgym.Search:
		j.config.Search = &bpsr.Config{Paper: values.Text("variant") == "paper", Defensive: values.Float("defensive")}
		j.basis += fmt.Sprintf(", the search for a behavior policy for %s included", j.request.Measures[0].Name)
	case len(j.policies) > 1:
		j.basis += ", on the same random numbers"
	}
	return nil
}

type job struct {
	env          session.NamedEnv
	request      estimates.Request
	policies     []policy.Policy
	config       riskgym.EvaluateConfig
	method       spec.Name
	basis        string // what the values rest on
	saveBehavior string
}

func (j *job) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	s.Log.WithField("env", j.env.Name.Full).WithField("method", j.method.Full).Info("evaluating")
	start := time.Now()
	j.config.Options = j.request.Options(s)
	got, err := riskgym.Evaluate(ctx, j.env.Factory, j.policies[0], j.request.Measure(), j.config)
	if err == nil && j.saveBehavior != "" {
		err = policy.Save(j.saveBehavior, got.Behavior)
	}
	if err != nil {
		return nil, err
	}
	r := &Result{Table: j.request.Table(got.Result), Env: j.env.Name, Method: j.method, Seed: s.Seed, job: j}
	r.Seconds = time.Since(start).Seconds()
	return r, nil
}

// Result is what evaluate prints.
type Result struct {
	estimates.Table
	Env    spec.Name `json:"env"`
	Method spec.Name `json:"method"`
	Seed   uint64    `json:"seed"`

	job *job
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n\n", render.Printable(r.Env.String()), render.Printable(r.job.basis))
	r.WriteResults(w)
	fmt.Fprintln(w)
	r.WriteNotes(w)
}

// Draw returns what --report shows besides the values.
func (r *Result) Draw(ctx context.Context, s *session.Session) pages.Details {
	details, j := r.Details(r.Env, r.Method), r.job
	for i, p := range j.policies[:min(len(j.policies), estimates.MaxSketched)] {
		details.Policies = append(details.Policies, estimates.PolicyChoices(ctx, s, j.env, session.NamedPolicy{Name: j.request.Policies[i], Policy: p})...)
	}
	return details
}
