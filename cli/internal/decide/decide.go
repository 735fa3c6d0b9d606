// Package decide is the command that picks an action under a density.
package decide

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/decision"
	"github.com/riskgym/riskgym/internal/spec"
)

// samplerNames is indexed by [decision.Sampler].
var samplerNames = []string{decision.Calibrated: "calibrated", decision.Plain: "plain"}

// Command holds the flags of decide.
type Command struct {
	problem, sampler string
	config           decision.Config
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decide --problem SPEC",
		Short: "Pick the action of the highest expected utility under a density",
		Long: `Pick the action of the highest expected utility under a density that is known up to
a constant. The calibrated sampler spends its samples where the choice matters, so it
finds a rare and costly event that the plain one would miss.`,
		Example: `  riskgym decide --problem plant
  riskgym decide --problem plant:penalty=200 --sampler plain --samples 100000 --json`,
		Args: flagset.NoArgs,
	}
	c.config = decision.DefaultConfig()
	flags := cmd.Flags()
	flagset.Text(flags, &c.problem, "problem", "SPEC", "what to decide; see riskgym list problems")
	flagset.Choice(flags, &c.sampler, "sampler", samplerNames, "density to draw from")
	flagset.Count(flags, &c.config.Samples, "samples", math.MaxInt32, "points at which to evaluate the problem, in all")
	flagset.Count(flags, &c.config.BurnIn, "burn-in", math.MaxInt32, "how many of them only tune the chain (default about a tenth)")
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	if c.problem == "" {
		return nil, errors.New("decide needs --problem, such as --problem plant; riskgym list problems shows them all")
	}
	j := &job{Command: *c}
	j.config.Seed, j.config.Sampler = s.Seed, decision.Sampler(slices.Index(samplerNames, c.sampler))
	if j.entry, j.values, err = spec.Resolve("problem", s.Catalog.DecideProblems, c.problem); err != nil {
		return nil, session.FlagError("problem", c.problem, err)
	}
	problem, err := j.open(ctx)
	if err != nil {
		return nil, err
	}
	return j, errors.Join(j.config.Check(problem.Problem), closeProblem(problem))
}

type job struct {
	Command
	entry  catalog.DecideEntry
	values spec.Values
}

// open makes the problem. After an error nothing is left to close.
func (j *job) open(ctx context.Context) (catalog.DecideProblem, error) {
	problem, err := j.entry.New(ctx, j.values)
	if err != nil {
		return catalog.DecideProblem{}, session.FlagError("problem", j.problem, err)
	}
	if err := problem.Validate(); err != nil {
		_ = closeProblem(problem)
		return catalog.DecideProblem{}, session.FlagError("problem", j.problem, err)
	}
	return problem, nil
}

func (j *job) Run(ctx context.Context, s *session.Session) (_ session.Result, err error) {
	problem, err := j.open(ctx)
	if err != nil {
		return nil, err
	}
	defer func() {
		if closing := closeProblem(problem); err == nil {
			err = closing
		}
	}()
	start := time.Now()
	decided, err := decision.Decide(ctx, problem.Problem, j.config)
	if err != nil {
		return nil, err
	}
	r := newDecideResult(problem.Actions, decided)
	r.Problem, r.Sampler, r.Seed, r.Seconds = spec.NameOf(j.values), j.sampler, s.Seed, time.Since(start).Seconds()
	return r, nil
}

func closeProblem(p catalog.DecideProblem) error {
	if p.Close == nil {
		return nil
	}
	return p.Close()
}
