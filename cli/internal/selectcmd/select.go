// Package selectcmd is the select command, which picks the best of a few alternatives.
package selectcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/selection"
	"github.com/riskgym/riskgym/warning"
)

// Command holds the flags of select.
type Command struct {
	problem, env, measure, rule string
	policies                    []string
	config                      selection.Config
}

// selectRules starts with the default.
var selectRules = []selection.Rule{selection.UOCBA, selection.Equal, selection.OCBA, selection.EUI}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "select (--problem SPEC | --env SPEC --policy SPEC --policy SPEC...)",
		Short: "Pick the best of a few alternatives or policies within a budget",
		Long: `Pick the best of a few alternatives or policies within a budget of samples, and say
how sure the pick is. The rule sends samples to where the choice is in doubt.`,
		Example: `  riskgym select --problem staffing:utility=2 --rule uocba --budget 10000
  riskgym select --env houseprice --policy uniform --policy probs:0.9/0.1 --measure cvar:0.1`,
		Args: flagset.NoArgs,
	}
	c.config = selection.DefaultConfig()
	var rules []string
	for _, rule := range selectRules {
		rules = append(rules, rule.String())
	}
	flags := cmd.Flags()
	flagset.Text(flags, &c.problem, "problem", "SPEC", "the alternatives; see riskgym list problems")
	flagset.Text(flags, &c.env, "env", "SPEC", "environment in which to compare policies")
	flags.StringArrayVar(&c.policies, "policy", nil, "`SPEC` or file of a policy; give two or more")
	flagset.Text(flags, &c.measure, "measure", "SPEC", "risk measure to maximise, where the problem has no utility (default cpt, or the environment's)")
	flagset.Choice(flags, &c.rule, "rule", rules, "how to allocate samples")
	flagset.Count(flags, &c.config.Budget, "budget", estimates.MaxSamples, "samples or episodes, for all the alternatives together")
	flags.Var(flagset.Checked(&c.config.Initial, "SHARE", func(text string) (float64, error) {
		share, err := spec.ParseFloat(text)
		if err != nil || share < 0 || share > 1 {
			return 0, fmt.Errorf("%q is not a number from 0 to 1, such as 0.2", text)
		}
		return share, nil
	}),

		"initial", "share of the budget that is first split equally")
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	j := &job{config: c.config}
	j.config.Seed = s.Seed
	j.config.Rule = selectRules[slices.IndexFunc(selectRules, func(r selection.Rule) bool { return r.String() == c.rule })]
	switch {
	case c.problem != "" && (c.env != "" || len(c.policies) > 0):
		return nil, errors.New("--problem has its own alternatives; leave out --env and --policy, or --problem")
	case c.problem != "":
		return j, c.prepareProblem(ctx, s, j)
	case c.env == "":
		return nil, errors.New("select needs --problem, such as --problem lotteries, or --env with two or more --policy")
	case len(c.policies) < 2:
		return nil, errors.New("select --env needs two or more --policy to choose from")
	}
	return j, c.preparePolicies(ctx, s, j)
}

func (c *Command) prepareProblem(ctx context.Context, s *session.Session, j *job) error {
	entry, values, err := spec.Resolve("problem", s.Catalog.SelectProblems, c.problem)
	if err != nil {
		return session.FlagError("problem", c.problem, err)
	}
	measure, err := s.NewObjective(cmp.Or(c.measure, "cpt"))
	if err != nil {
		return err
	}
	j.subject = spec.NameOf(values)
	j.open = func(ctx context.Context) (selection.Problem, error) {
		p, err := entry.New(ctx, values)
		p.Alternatives = slices.Clone(p.Alternatives)
		for i, a := range p.Alternatives {
			if a.Model == nil {
				p.Alternatives[i].Model, j.measure = selection.Empirical{Measure: measure.Measure}, measure.Name
			}
		}
		return p, err
	}
	p, err := j.open(ctx)
	if err != nil {
		return session.FlagError("problem", c.problem, err)
	}
	err = cmp.Or(c.checkBudget(len(p.Alternatives)), j.config.Check(p))
	if err == nil && c.measure != "" && j.measure == (spec.Name{}) {
		err = fmt.Errorf("%s has its own utility; leave out --measure", j.subject)
	}
	return cmp.Or(err, closeSelection(p))
}

func (c *Command) preparePolicies(ctx context.Context, s *session.Session, j *job) error {
	e, err := s.NewEnv(ctx, c.env)
	if err != nil {
		return err
	}
	measure, err := s.NewObjective(cmp.Or(c.measure, e.Entry.Measure, "cpt"))
	if err != nil {
		return err
	}
	var alternatives []selection.Alternative
	var episodes episodeSimulator
	for _, text := range c.policies {
		p, err := s.NewPolicy("policy", text, e.Spec)
		if err != nil {
			return err
		}
		if err := e.CheckCovers(ctx, p.Policy); err != nil {
			return session.FlagError("policy", text, err)
		}
		episodes.Policies.Policies = append(episodes.Policies.Policies, p.Policy)
		alternatives = append(alternatives, selection.Alternative{Name: p.Name.String(), Model: selection.Empirical{Measure: measure.Measure}})
	}
	j.subject, j.measure, j.caveats = e.Name, measure.Name, e.Caveats
	j.open = func(ctx context.Context) (_ selection.Problem, err error) {
		episodes.Runner, err = rollout.New(ctx, e.Factory, rollout.Config{Seed: s.Seed, Workers: s.Workers})
		return selection.Problem{Alternatives: alternatives, Simulator: episodes}, err
	}
	return cmp.Or(c.checkBudget(len(alternatives)), j.config.Check(selection.Problem{Alternatives: alternatives, Simulator: episodes}))
}

func (c *Command) checkBudget(alternatives int) error {
	if c.config.Budget < 2*alternatives {
		return fmt.Errorf("--budget is %d; %d alternatives need at least %d", c.config.Budget, alternatives, 2*alternatives)
	}
	return nil
}

// episodeSimulator owns its runner.
type episodeSimulator struct{ selection.Policies }

func (e episodeSimulator) Close() error { return e.Runner.Close() }

func closeSelection(p selection.Problem) error {
	if closer, ok := p.Simulator.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

type job struct {
	subject, measure spec.Name // the measure has none if the problem has a utility
	config           selection.Config
	caveats          warning.List // of the environment
	open             func(context.Context) (selection.Problem, error)
}

func (j *job) Run(ctx context.Context, s *session.Session) (_ session.Result, err error) {
	p, err := j.open(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, closeSelection(p)) }()

	start, bar := time.Now(), s.ShowProgress("sampling", j.config.Budget)
	defer bar.Close()
	j.config.Progress = bar.Set
	got, err := selection.Select(ctx, p, j.config)
	if err != nil {
		return nil, err
	}
	got.Caveats.Add(j.caveats...)
	r := &Result{
		Problem: j.subject, Measure: j.measure, Rule: j.config.Rule.String(), Seed: s.Seed, Best: got.Best,
		Probability: render.Number(got.Probability), Seconds: time.Since(start).Seconds(), Warnings: render.NewWarnings(got.Caveats),
	}
	for i, e := range got.Estimates {
		r.Alternatives = append(r.Alternatives, selectRow{p.Alternatives[i].Name, render.Number(e.Value), render.Number(e.StdErr), e.Samples})
		r.Samples += e.Samples
	}
	return r, nil
}
