package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/rollout"
)

type evaluateCommand struct {
	estimateFlags
	logged      dataFlags
	behavior    behaviorFlags
	env, method string
	policies    []string
	episodes    int
}

func (c *evaluateCommand) declare() *cobra.Command {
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
		Args: noArgs,
	}
	c.method, c.episodes = "mc", 10_000
	flags := cmd.Flags()
	textFlag(flags, &c.env, "env", "SPEC", "environment; see riskgym list envs")
	flags.StringArrayVar(&c.policies, "policy", nil, "`SPEC` or file of a policy; repeat the flag for several")
	textFlag(flags, &c.method, "method", "SPEC", "how to evaluate: "+describeMethods())
	countFlag(flags, &c.episodes, "episodes", maxEpisodes, "budget of episodes, for all the policies together")
	c.behavior.declare(flags)
	c.logged.declare(flags)
	c.estimateFlags.declare(flags)
	return cmd
}

func (c *evaluateCommand) prepare(ctx context.Context, s *session, _ []string) (_ job, err error) {
	switch err := cmp.Or(c.logged.check(), c.behavior.check(spec.Name(c.method))); {
	case err != nil:
		return nil, err
	case c.episodes > maxSamples && spec.Name(c.method) != "mc":
		return nil, fmt.Errorf("--episodes must be at most %d, except for --method mc", maxSamples)
	case c.logged.data != "":
		return c.prepareData(ctx, s)
	case c.env == "":
		return nil, errors.New("evaluate needs --env, such as --env houseprice, or a log with --data; see riskgym list envs")
	case len(c.policies) == 0:
		return nil, errors.New("evaluate needs --policy, such as --policy uniform or --policy policy.json")
	}
	j := &evaluateJob{episodes: c.episodes, flags: &c.estimateFlags, behavior: &c.behavior}
	if j.measures, err = c.newMeasures(s); err != nil {
		return nil, err
	}
	if j.env, err = s.newEnv(ctx, c.env); err != nil {
		return nil, err
	}
	for _, text := range c.policies {
		p, err := s.newPolicy("policy", text, j.env.spec)
		if err != nil {
			return nil, err
		}
		if err := j.env.checkCovers(ctx, p.policy); err != nil {
			return nil, flagError("policy", text, err)
		}
		j.policies = append(j.policies, p)
	}
	if err := c.behavior.load(ctx, s, j, spec.Name(c.method)); err != nil {
		return nil, err
	}
	entry, values, err := resolve("method", methods(), c.method)
	if err == nil {
		j.methodName = values.name()
		j.method, err = entry.prepare(values, j)
	}
	if err != nil {
		return nil, flagError("method", c.method, err)
	}
	return j, nil
}

type evaluateJob struct {
	env        namedEnv
	policies   []namedPolicy
	measures   []namedMeasure
	episodes   int
	flags      *estimateFlags
	behavior   *behaviorFlags
	method     method
	methodName name
}

func (j *evaluateJob) run(ctx context.Context, s *session) (_ result, err error) {
	runner, err := rollout.New(ctx, j.env.factory, rollout.Config{Seed: s.seed, Workers: s.workers})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()

	s.log.WithField("env", j.env.name.full).WithField("method", j.methodName.full).Info("evaluating")
	start := time.Now()
	r := &evaluateResult{estimates: j.flags.newEstimates(s), Env: j.env.name, Method: j.methodName, Seed: s.seed}
	if err := j.method(ctx, s, runner, r); err != nil {
		return nil, err
	}
	r.Episodes, r.Steps, r.Seconds = runner.Episodes(), runner.Steps(), time.Since(start).Seconds()
	return r, nil
}

type evaluateResult struct {
	estimates
	Env    name   `json:"env"`
	Method name   `json:"method"`
	Seed   uint64 `json:"seed"`

	basis string // what the values rest on, in the method's words
}

func (r *evaluateResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n\n", printable(r.Env.String()), r.basis)
	r.writeResults(w)
	fmt.Fprintln(w)
	r.writeNotes(w)
}
