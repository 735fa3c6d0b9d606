package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/policy"
)

// maxBudget is the most episodes that training may take.
const maxBudget = 2_000_000_000

type trainCommand struct {
	env, agent, measure, policy string
	episodes, evalEpisodes      int
	out                         runDir
	flags                       *pflag.FlagSet
}

func (c *trainCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "train",
		Short: "Learn a policy that maximises a risk measure",
		Long: `Learn a policy that maximises a risk measure, then score the first and the learned
policy: exactly if the environment has a model of workable size, and otherwise on
fresh episodes outside the budget.`,
		Example: `  riskgym train
  riskgym train --env gridrisk --measure cvar:0.1 --episodes 20000 --out runs/grid
  riskgym train --resume --out runs/grid
  riskgym train --env tabular:examples/data/machine.csv,start=good,horizon=12 --episodes 20000`,
		Args: noArgs,
	}
	c.env, c.agent, c.evalEpisodes = "houseprice", "pgcpt", 10_000
	flags := cmd.Flags()
	textFlag(flags, &c.env, "env", "SPEC", "environment; see riskgym list envs")
	textFlag(flags, &c.agent, "agent", "SPEC", "learning method; see riskgym list agents")
	textFlag(flags, &c.measure, "measure", "SPEC", "risk measure to maximise (default the environment's)")
	textFlag(flags, &c.policy, "policy", "SPEC", "policy to learn, or a file to start from (default one that fits)")
	countFlag(flags, &c.episodes, "episodes", maxBudget, "budget of episodes (default the environment's)")
	countFlag(flags, &c.evalEpisodes, "eval-episodes", maxSamples, "episodes that score a policy where no model can")
	c.out.declare(flags)
	c.flags = flags
	return cmd
}

func (c *trainCommand) prepare(ctx context.Context, s *session, _ []string) (job, error) {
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

func (c *trainCommand) newJob(ctx context.Context, s *session, savedAgent bool) (_ *trainJob, err error) {
	j := &trainJob{evalEpisodes: c.evalEpisodes, out: c.out}
	if j.env, err = s.newEnv(ctx, c.env); err != nil {
		return nil, err
	}
	j.episodes = cmp.Or(c.episodes, j.env.entry.Episodes)
	if j.measures, err = s.scoreboard(cmp.Or(c.measure, j.env.entry.Measure)); err != nil {
		return nil, err
	}
	first, firstName, err := c.firstPolicy(s, j.env)
	if err != nil {
		return nil, err
	}
	j.agent, err = s.newAgent(c.agent, AgentInput{
		Policy: first, Measure: j.measures[0].measure, Env: j.env.spec, Episodes: j.episodes, Seed: s.seed, saved: savedAgent,
	})
	if err != nil {
		return nil, err
	}
	if err := fitParameters(ctx, first, c.out.path != "" && j.resumable()); err != nil {
		return nil, err
	}
	if c.out.path != "" {
		j.settings, err = j.newSettings(s.catalog, firstName)
	}
	return j, err
}

func (c *trainCommand) firstPolicy(s *session, e namedEnv) (_ policy.Trainable, _ name, err error) {
	text := c.policy
	if text == "" {
		if text, err = s.catalog.defaultPolicy(e.spec); err != nil {
			return nil, name{}, err
		}
	}
	p, err := s.newPolicy("policy", text, e.spec)
	if err != nil {
		return nil, name{}, err
	}
	trainable, err := policy.AsTrainable(p.policy, e.spec)
	if err != nil {
		return nil, name{}, flagError("policy", text, err)
	}
	return trainable, p.name, nil
}

// scoreboard returns the objective, then the measures that show what it cost or
// gained elsewhere.
func (s *session) scoreboard(objective string) ([]namedMeasure, error) {
	first, err := s.newObjective(objective)
	if err != nil {
		return nil, err
	}
	known := namesOf(s.catalog.Measures)
	others, err := s.newMeasures(slices.DeleteFunc([]string{"mean", "cvar"}, func(name string) bool {
		return !slices.Contains(known, name)
	})...)
	others = slices.DeleteFunc(others, func(m namedMeasure) bool { return m.name == first.name })
	return append([]namedMeasure{first}, others...), err
}
