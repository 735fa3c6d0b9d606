package cli

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/decision"
)

// samplerNames is indexed by [decision.Sampler].
var samplerNames = []string{decision.Calibrated: "calibrated", decision.Plain: "plain"}

type decideCommand struct {
	problem, sampler string
	config           decision.Config
}

func (c *decideCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decide --problem SPEC",
		Short: "Pick the action of the highest expected utility under a density",
		Long: `Pick the action of the highest expected utility under a density that is known up to
a constant. The calibrated sampler spends its samples where the choice matters, so it
finds a rare and costly event that the plain one would miss.`,
		Example: `  riskgym decide --problem plant
  riskgym decide --problem plant:penalty=200 --sampler plain --samples 100000 --json`,
		Args: noArgs,
	}
	c.config = decision.DefaultConfig()
	flags := cmd.Flags()
	textFlag(flags, &c.problem, "problem", "SPEC", "what to decide; see riskgym list problems")
	choiceFlag(flags, &c.sampler, "sampler", samplerNames, "density to draw from")
	countFlag(flags, &c.config.Samples, "samples", math.MaxInt32, "points at which to evaluate the problem, in all")
	countFlag(flags, &c.config.BurnIn, "burn-in", math.MaxInt32, "how many of them only tune the chain (default about a tenth)")
	return cmd
}

func (c *decideCommand) prepare(ctx context.Context, s *session, _ []string) (_ job, err error) {
	if c.problem == "" {
		return nil, errors.New("decide needs --problem, such as --problem plant; riskgym list problems shows them all")
	}
	j := &decideJob{decideCommand: *c}
	j.config.Seed, j.config.Sampler = s.seed, decision.Sampler(slices.Index(samplerNames, c.sampler))
	if j.entry, j.values, err = resolve("problem", s.catalog.DecideProblems, c.problem); err != nil {
		return nil, flagError("problem", c.problem, err)
	}
	problem, err := j.open(ctx)
	if err != nil {
		return nil, err
	}
	return j, errors.Join(j.config.Check(problem.Problem), problem.close())
}

type decideJob struct {
	decideCommand
	entry  DecideEntry
	values Values
}

// open makes the problem. After an error nothing is left to close.
func (j *decideJob) open(ctx context.Context) (DecideProblem, error) {
	problem, err := j.entry.New(ctx, j.values)
	if err != nil {
		return DecideProblem{}, flagError("problem", j.problem, err)
	}
	if err := problem.Validate(); err != nil {
		_ = problem.close()
		return DecideProblem{}, flagError("problem", j.problem, err)
	}
	return problem, nil
}

func (j *decideJob) run(ctx context.Context, s *session) (_ result, err error) {
	problem, err := j.open(ctx)
	if err != nil {
		return nil, err
	}
	defer func() {
		if closing := problem.close(); err == nil {
			err = closing
		}
	}()
	start := time.Now()
	decided, err := decision.Decide(ctx, problem.Problem, j.config)
	if err != nil {
		return nil, err
	}
	r := newDecideResult(problem.Actions, decided)
	r.Problem, r.Sampler, r.Seed, r.Seconds = j.values.name(), j.sampler, s.seed, time.Since(start).Seconds()
	return r, nil
}
