// Package solve is the command that plans on a model.
package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// Command holds the flags of solve.
type Command struct {
	env, measure string
	floors       []string
	evalEpisodes int
	out          session.OutDir
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve --env SPEC --measure SPEC",
		Short: "Compute the best policy from an environment's model",
		Long: `Compute a plan from an environment's model: the optimal one for mean, var, cvar and
meancvar, and a local optimum for any other measure. The output says which it is.
With --subject-to it gives the best mean under one floor on cvar, meancvar or chance.`,
		Example: `  riskgym solve --env gridrisk --measure cvar:0.05 --out runs/plan
  riskgym solve --env gridrisk --measure mean --subject-to "cvar:0.05 >= 0"
  riskgym solve --env houseprice:pdown=0.8 --measure mean`,
		Args: flagset.NoArgs,
	}
	c.evalEpisodes = 100_000
	flags := cmd.Flags()
	flagset.Text(flags, &c.env, "env", "SPEC", "environment with a model; see riskgym list envs")
	flagset.Text(flags, &c.measure, "measure", "SPEC", "risk measure to maximise; see riskgym list measures")
	estimates.DeclareFloors(flags, &c.floors)
	flagset.Count(flags, &c.evalEpisodes, "eval-episodes", estimates.MaxSamples, "episodes that score a plan whose returns are too many to list")
	c.out.Declare(flags, "folder for "+session.PolicyFile)
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	switch {
	case c.env == "":
		return nil, errors.New("solve needs --env, such as --env gridrisk; see riskgym list envs")
	case c.measure == "" && len(c.floors) == 0:
		return nil, errors.New("solve needs --measure, such as --measure cvar:0.05; see riskgym list measures")
	}
	j := &job{evalEpisodes: c.evalEpisodes, out: c.out}
	j.request.Policies = []spec.Name{spec.PlainName("plan")}
	if j.request.Measures, err = s.Scoreboard(cmp.Or(c.measure, "mean")); err != nil {
		return nil, err
	}
	if err := j.request.SubjectTo(s, c.floors); err != nil {
		return nil, err
	}
	if err := j.config(s).Check(j.request.Measure()); err != nil {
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
	request      estimates.Request // the objective comes first
	plan         policy.Policy
	evalEpisodes int
	out          session.OutDir
}

func (j *job) config(s *session.Session) riskgym.SolveConfig {
	return riskgym.SolveConfig{Options: j.request.Options(s), SubjectTo: j.request.Floors, EvalEpisodes: j.evalEpisodes}
}

// Learned returns the plan, for a sweep to keep.
func (j *job) Learned() policy.Policy { return j.plan }

func (j *job) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	s.Log.WithField("env", j.env.Name.Full).WithField("measure", j.request.Measures[0].Name.Full).Info("solving")
	plan, err := riskgym.Solve(ctx, j.env.Factory, j.request.Measure(), j.config(s))
	if err != nil {
		return nil, err
	}
	j.plan = plan.Policy
	r := &Result{Table: j.request.Table(plan.Result), Optimal: plan.Optimal, EvalEpisodes: plan.Episodes, Env: j.env.Name, Seed: s.Seed, Out: j.out.Path}
	r.cutOff = plan.Warnings.Has(warning.CutOff)
	if r.Episodes, r.Steps, r.Seconds = 0, 0, plan.Duration.Seconds(); r.EvalEpisodes > 0 {
		r.ESS = render.Number(r.EvalEpisodes)
	}
	if j.out.Path == "" {
		return r, nil
	}
	release, err := j.out.Lock(s)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := policy.Save(j.out.File(session.PolicyFile), plan.Policy); err != nil {
		return nil, err
	}
	// The checkpoint of a run that --force replaced would resume over the plan.
	if err := os.Remove(j.out.File(session.CheckpointFile)); !errors.Is(err, fs.ErrNotExist) {
		return r, err
	}
	return r, nil
}

// Result holds the measures of the plan, the objective first.
type Result struct {
	estimates.Table
	Optimal      bool      `json:"optimal"`
	EvalEpisodes int64     `json:"eval_episodes"`
	Env          spec.Name `json:"env"`
	Seed         uint64    `json:"seed"`
	Out          string    `json:"out,omitempty"`

	cutOff bool
}

func (r *Result) WriteText(w io.Writer) {
	verdict := "not known to be optimal"
	if r.Optimal {
		verdict = "optimal"
	}
	if r.Optimal && r.cutOff {
		verdict = "optimal only up to the default horizon"
	}
	fmt.Fprintf(w, "Planned %s for %s in %.2f s. The plan is %s.\n\n", render.Printable(r.Env.String()), r.Results[0].Measure, r.Seconds, verdict)
	r.WriteResults(w)
	r.WriteFloors(w)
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
