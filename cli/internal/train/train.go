// Package train is the command that learns a policy.
package train

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Command holds the flags of train.
type Command struct {
	env, agent, measure, policy string
	floors                      []string
	budget                      budget
	evalEpisodes                int
	out                         runDir
	logged                      dataFlags
	flags                       *pflag.FlagSet
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "train",
		Short: "Learn a policy that maximises a risk measure",
		Long: `Learn a policy that maximises a risk measure, then score the first and the learned
policy: exactly if the environment has a model of workable size, and otherwise on
fresh episodes outside the budget.

With --data, learn from part of a log, and say from the rest whether the learned
policy is better than the logging one.`,
		Example: `  riskgym train
  riskgym train --env gridrisk --measure cvar:0.1 --episodes 20000 --out runs/grid
  riskgym train --env gridrisk --measure mean --subject-to "cvar:0.05 >= 0" --episodes 20000
  riskgym train --env cartpole --steps 50000
  riskgym train --data examples/data/machine_log.csv --measure mean
  riskgym train --resume --out runs/grid
  riskgym train --env tabular:examples/data/machine.csv,start=good,horizon=12 --episodes 20000`,
		Args: flagset.NoArgs,
	}
	c.env, c.agent, c.evalEpisodes = "houseprice", "pgcpt", 10_000
	flags := cmd.Flags()
	flagset.Text(flags, &c.env, "env", "SPEC", "environment; see riskgym list envs")
	flagset.Text(flags, &c.agent, "agent", "SPEC", "learning method; see riskgym list agents")
	flagset.Text(flags, &c.measure, "measure", "SPEC", "risk measure to maximise (default the environment's)")
	flagset.Text(flags, &c.policy, "policy", "SPEC", "policy to learn, or a file to start from (default one that fits)")
	estimates.DeclareFloors(flags, &c.floors)
	c.budget.declare(flags)
	flagset.Count(flags, &c.evalEpisodes, "eval-episodes", estimates.MaxSamples, "episodes that score a policy where no model can; if left out, --steps or --time may lower it")
	c.logged.declare(flags)
	c.out.Declare(flags)
	c.flags = flags
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (session.Job, error) {
	if err := c.checkSource(); err != nil {
		return nil, err
	} else if c.logged.Data != "" {
		return c.prepareData(ctx, s)
	}
	inherited, err := c.inherit()
	if err != nil {
		return nil, err
	}
	j, err := c.newJob(ctx, s, slices.Contains(inherited, "agent"))
	if err != nil {
		if slices.ContainsFunc(inherited, func(flag string) bool { return strings.HasPrefix(err.Error(), "--"+flag+" ") }) {
			err = fmt.Errorf("%w; this flag comes from the checkpoint, so give it again if a file has moved, or upgrade riskgym if a later release wrote it", err)
		}
		return nil, err
	}
	_, err = j.checkFolder(s)
	return j, err
}

func (c *Command) newJob(ctx context.Context, s *session.Session, savedAgent bool) (_ *job, err error) {
	j := &job{budget: c.budget, evalEpisodes: c.evalEpisodes, out: c.out}
	if !c.budget.onlyEpisodes() && !c.flags.Changed("eval-episodes") {
		j.evalEpisodes = 0
	}
	j.request.Policies = []spec.Name{spec.PlainName("learned"), spec.PlainName("first")}
	if j.env, err = s.NewEnv(ctx, c.env); err != nil {
		return nil, err
	}
	if j.budget == (budget{}) {
		j.budget.episodes = j.env.Entry.Episodes
	}
	if j.request.Measures, err = s.Scoreboard(cmp.Or(c.measure, j.env.Entry.Measure)); err != nil {
		return nil, err
	}
	if err := j.request.SubjectTo(s, c.floors); err != nil {
		return nil, err
	}
	agent, err := resolveAgent(s, c.agent, savedAgent)
	if err != nil {
		return nil, err
	}
	neediest := j.request.Measure() // the default policy sees what any measure needs
	for _, f := range j.request.Floors {
		if riskmeasures.IsLinear(neediest) {
			neediest = f.Measure
		}
	}
	first, firstName, err := c.firstPolicy(s, j.env, neediest, agent.need())
	if err != nil {
		return nil, err
	}
	j.agent, err = agent.build(catalog.AgentInput{
		Policy: first, Measure: j.request.Measure(), Env: j.env.Spec, Episodes: j.budget.config().GuessEpisodes(j.env.Spec), Seed: s.Seed,
	})
	if err != nil {
		return nil, err
	}
	if err := j.config(s).Check(ctx, j.env.Spec, j.request.Measure()); err != nil {
		return nil, err
	}
	if c.out.Path != "" {
		j.settings, err = j.newSettings(s.Catalog, firstName)
	}
	return j, err
}

func (c *Command) firstPolicy(s *session.Session, e session.NamedEnv, m riskmeasures.Measure, need catalog.PolicyNeed) (_ policy.Trainable, _ spec.Name, err error) {
	text := c.policy
	if text == "" {
		if text, err = s.Catalog.DefaultPolicy(e.Spec, m, need); err != nil {
			return nil, spec.Name{}, err
		}
	}
	p, err := s.NewPolicy("policy", text, e.Spec)
	if err != nil {
		return nil, spec.Name{}, err
	}
	trainable, err := policy.AsTrainable(p.Policy, e.Spec)
	if err != nil {
		return nil, spec.Name{}, session.FlagError("policy", text, err)
	}
	return trainable, p.Name, nil
}
