// Package solve is the command that plans on a model.
package solve

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// Command holds the flags of solve.
type Command struct {
	env, measure string
	evalEpisodes int
	out          session.OutDir
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve --env SPEC --measure SPEC",
		Short: "Compute the best policy from an environment's model",
		Long: `Compute a plan from an environment's model: the optimal one for mean, var, cvar and
meancvar, and a local optimum for any other measure. The output says which it is.`,
		Example: `  riskgym solve --env gridrisk --measure cvar:0.05 --out runs/plan
  riskgym solve --env houseprice:pdown=0.8 --measure mean`,
		Args: flagset.NoArgs,
	}
	c.evalEpisodes = 100_000
	flags := cmd.Flags()
	flagset.Text(flags, &c.env, "env", "SPEC", "environment with a model; see riskgym list envs")
	flagset.Text(flags, &c.measure, "measure", "SPEC", "risk measure to maximise; see riskgym list measures")
	flagset.Count(flags, &c.evalEpisodes, "eval-episodes", estimates.MaxSamples, "episodes that score a plan whose returns are too many to list")
	c.out.Declare(flags, "folder for "+session.PolicyFile)
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	switch {
	case c.env == "":
		return nil, errors.New("solve needs --env, such as --env gridrisk; see riskgym list envs")
	case c.measure == "":
		return nil, errors.New("solve needs --measure, such as --measure cvar:0.05; see riskgym list measures")
	}
	j := &job{evalEpisodes: c.evalEpisodes, out: c.out}
	if j.measures, err = s.Scoreboard(c.measure); err != nil {
		return nil, err
	}
	if j.env, err = s.NewEnv(ctx, c.env); err != nil {
		return nil, err
	}
	switch {
	case !j.env.HasModel:
		return nil, session.FlagError("env", c.env, errors.New("it has no model of its transitions to plan on; riskgym train learns from episodes"))
	case j.env.Spec.Observation.Count == 0:
		return nil, session.FlagError("env", c.env, errors.New("its observations have no index, which a plan needs; riskgym train learns from vectors"))
	}
	return j, c.out.Check(session.PolicyFile, session.CheckpointFile)
}

type job struct {
	env          session.NamedEnv
	measures     []session.NamedMeasure // the objective comes first
	evalEpisodes int
	out          session.OutDir
}

func (j *job) Run(ctx context.Context, s *session.Session) (_ session.Result, err error) {
	runner, err := rollout.New(ctx, j.env.Factory, rollout.Config{Seed: s.Seed, Workers: s.Workers})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()

	s.Log.WithField("env", j.env.Name.Full).WithField("measure", j.measures[0].Name.Full).Info("solving")
	model, _ := runner.Model()
	start := time.Now()
	solution, err := exact.Solve(ctx, model, j.measures[0].Measure, exact.DefaultConfig())
	if errors.Is(err, exact.ErrTooLarge) {
		err = fmt.Errorf("%w (riskgym train samples)", err)
	}
	if err != nil {
		return nil, err
	}
	r := &Result{Table: estimates.New(estimates.DefaultConfidence), Optimal: solution.Optimal, Env: j.env.Name, Seed: s.Seed, Out: j.out.Path}
	r.Seconds = time.Since(start).Seconds()
	r.Warnings = append(r.Warnings, solution.Caveats...)
	if err := j.score(ctx, s, runner, solution, &r.Table); err != nil {
		return nil, err
	}
	r.EvalEpisodes = runner.Episodes()
	if j.out.Path == "" {
		return r, nil
	}
	release, err := j.out.Lock(s)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := policy.Save(j.out.File(session.PolicyFile), solution.Policy); err != nil {
		return nil, err
	}
	// The checkpoint of a run that --force replaced would resume over the plan.
	if err := os.Remove(j.out.File(session.CheckpointFile)); !errors.Is(err, fs.ErrNotExist) {
		return r, err
	}
	return r, nil
}

// score adds the plan's measures. It samples only if the objective has no exact
// value; otherwise it leaves out any other measure that has none.
func (j *job) score(ctx context.Context, s *session.Session, runner *rollout.Runner, solution exact.Solution, into *estimates.Table) error {
	p := session.NamedPolicy{Name: spec.PlainName("plan"), Policy: solution.Policy}
	if solution.Approximate {
		returns, err := estimates.Sample(ctx, s, runner, p, j.evalEpisodes)
		if err != nil {
			return err
		}
		into.ESS = render.Number(j.evalEpisodes)
		return into.AddDistribution(ctx, p.Name, returns, j.measures)
	}
	objective, value := j.measures[0], render.Number(solution.Value)
	into.Add(estimates.Row{Policy: p.Name, Measure: objective.Name, Exact: true, Value: value, Lower: value, Upper: value}, nil)
	model, _ := runner.Model()
	config := exact.DefaultConfig()
	if riskmeasures.IsLinear(objective.Measure) {
		config.MaxWork /= 10 // an aside must not take far longer than the plan did
	}
	for _, m := range j.measures[1:] {
		switch values, err := exact.Values(ctx, model, p.Policy, config, m.Measure); {
		case err == nil:
			value := render.Number(values[0])
			into.Add(estimates.Row{Policy: p.Name, Measure: m.Name, Exact: true, Value: value, Lower: value, Upper: value}, nil)
		case !errors.Is(err, exact.ErrTooLarge):
			return err
		}
	}
	return nil
}

// Result holds the measures of the plan, the objective first.
type Result struct {
	estimates.Table
	Optimal      bool      `json:"optimal"`
	EvalEpisodes int64     `json:"eval_episodes"`
	Env          spec.Name `json:"env"`
	Seed         uint64    `json:"seed"`
	Out          string    `json:"out,omitempty"`
}

func (r *Result) WriteText(w io.Writer) {
	verdict := "not known to be optimal"
	if r.Optimal {
		verdict = "optimal"
	}
	fmt.Fprintf(w, "Planned %s for %s in %.2f s. The plan is %s.\n\n", render.Printable(r.Env.String()), r.Results[0].Measure, r.Seconds, verdict)
	r.WriteResults(w)
	if r.EvalEpisodes == 0 {
		fmt.Fprintln(w, "\nAll values are exact, from the model.")
	} else {
		fmt.Fprintf(w, "\nThe plan has too many returns to list, so the values are from %s.\n", spelling.Counted(r.EvalEpisodes, "episode"))
	}
	if r.Out != "" {
		fmt.Fprintf(w, "Saved %s.\n", render.Printable(filepath.Join(r.Out, session.PolicyFile)))
	}
	r.WriteNotes(w)
}
