// Package frontier is the command that shows what safety costs in the mean.
package frontier

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/cli/internal/train"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/spec"
)

const maxPoints = 100

// Command holds the flags of frontier.
type Command struct {
	env, measure         string
	points, evalEpisodes int
	learner              train.Learner
	out                  folder
	flags                *pflag.FlagSet
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "frontier --env SPEC --measure SPEC",
		Short: "Find policies from the best mean to the safest, to see what safety costs",
		Long: `Find policies from the best mean to the best value of a measure, spread evenly along the
trade. For cvar, meancvar and chance they are planned on the environment's model, if it has
one of workable size. Otherwise they are trained, each with --agent, --policy and the budget.`,
		Example: `  riskgym frontier --env gridrisk --measure cvar:0.05 --out runs/trade
  riskgym frontier --env gridrisk --measure meanstd --points 4 --episodes 10000`,
		Args: flagset.NoArgs,
	}
	c.points, c.flags = 6, cmd.Flags()
	flagset.Text(c.flags, &c.env, "env", "SPEC", "environment; see riskgym list envs")
	flagset.Text(c.flags, &c.measure, "measure", "SPEC", "risk measure to trade against the mean; see riskgym list measures")
	flagset.Count(c.flags, &c.points, "points", maxPoints, "policies to look for, with both ends")
	c.learner.Declare(c.flags)
	flagset.Count(c.flags, &c.evalEpisodes, "eval-episodes", estimates.MaxSamples, "episodes that score each policy where no model can (default as in solve or train)")
	c.out.Declare(c.flags, "folder for each point's policy, and "+store.ReportFile)
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	switch {
	case c.env == "":
		return nil, errors.New("frontier needs --env, such as --env gridrisk; see riskgym list envs")
	case c.measure == "":
		return nil, errors.New("frontier needs --measure, such as --measure cvar:0.05; see riskgym list measures")
	}
	j := &job{out: c.out}
	measure, err := s.NewObjective(c.measure)
	if err != nil {
		return nil, err
	}
	if j.env, err = s.NewEnv(ctx, c.env); err != nil {
		return nil, err
	}
	j.request.Measures = []session.NamedMeasure{measure}
	j.config = riskgym.FrontierConfig{Options: j.request.Options(s), Points: c.points, EvalEpisodes: c.evalEpisodes}
	if j.budget, err = c.learner.Configure(s, j.env, measure.Measure, &j.config); err != nil {
		return nil, err
	}
	j.agent = c.learner.Agent
	mayTrain := !j.env.HasModel || !exact.CanTrade(measure.Measure) || slices.ContainsFunc([]string{"agent", "policy"}, c.flags.Changed)
	if err := j.config.Check(ctx, j.env.Spec, measure.Measure, mayTrain); err != nil {
		return nil, err
	}
	return j, j.out.check(c.points)
}

type job struct {
	env     session.NamedEnv
	request estimates.Request
	config  riskgym.FrontierConfig
	agent   spec.Name
	budget  string
	out     folder
}

func (j *job) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	if j.out.Path != "" {
		release, err := j.out.Lock(s)
		if err != nil {
			return nil, err
		}
		defer release()
		if err := j.out.check(j.config.Points); err != nil { // again, as another run may have come and gone
			return nil, err
		}
	}
	s.Log.WithField("env", j.env.Name.Full).WithField("measure", j.request.Measures[0].Name.Full).Info("tracing the frontier")
	start := time.Now()
	trade, err := riskgym.Frontier(ctx, j.env.Factory, j.request.Measure(), j.config)
	if err != nil {
		return nil, err
	}
	r := j.result(s, trade)
	if r.Seconds = time.Since(start).Seconds(); j.out.Path == "" {
		return r, nil
	}
	if err := j.out.save(s, trade, r); err != nil {
		return nil, fmt.Errorf("saving in %q: %w", j.out.Path, err)
	}
	return r, nil
}
