package cli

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

	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

type solveCommand struct {
	env, measure string
	evalEpisodes int
	out          outDir
}

func (c *solveCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve --env SPEC --measure SPEC",
		Short: "Compute the best policy from an environment's model",
		Long: `Compute a plan from an environment's model: the optimal one for mean, var, cvar and
meancvar, and a local optimum for any other measure. The output says which it is.`,
		Example: `  riskgym solve --env gridrisk --measure cvar:0.05 --out runs/plan
  riskgym solve --env houseprice:pdown=0.8 --measure mean`,
		Args: noArgs,
	}
	c.evalEpisodes = 100_000
	flags := cmd.Flags()
	textFlag(flags, &c.env, "env", "SPEC", "environment with a model; see riskgym list envs")
	textFlag(flags, &c.measure, "measure", "SPEC", "risk measure to maximise; see riskgym list measures")
	countFlag(flags, &c.evalEpisodes, "eval-episodes", maxSamples, "episodes that score a plan whose returns are too many to list")
	c.out.declare(flags, "folder for "+policyFile)
	return cmd
}

func (c *solveCommand) prepare(ctx context.Context, s *session, _ []string) (_ job, err error) {
	switch {
	case c.env == "":
		return nil, errors.New("solve needs --env, such as --env gridrisk; see riskgym list envs")
	case c.measure == "":
		return nil, errors.New("solve needs --measure, such as --measure cvar:0.05; see riskgym list measures")
	}
	j := &solveJob{evalEpisodes: c.evalEpisodes, out: c.out}
	if j.measures, err = s.scoreboard(c.measure); err != nil {
		return nil, err
	}
	if j.env, err = s.newEnv(ctx, c.env); err != nil {
		return nil, err
	}
	switch {
	case !j.env.hasModel:
		return nil, flagError("env", c.env, errors.New("it has no model of its transitions to plan on; riskgym train learns from episodes"))
	case j.env.spec.Observation.Count == 0:
		return nil, flagError("env", c.env, errors.New("its observations have no index, which a plan needs; riskgym train learns from vectors"))
	}
	return j, c.out.check(policyFile, checkpointFile)
}

type solveJob struct {
	env          namedEnv
	measures     []namedMeasure // the objective comes first
	evalEpisodes int
	out          outDir
}

func (j *solveJob) run(ctx context.Context, s *session) (_ result, err error) {
	runner, err := rollout.New(ctx, j.env.factory, rollout.Config{Seed: s.seed, Workers: s.workers})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()

	s.log.WithField("env", j.env.name.full).WithField("measure", j.measures[0].name.full).Info("solving")
	model, _ := runner.Model()
	start := time.Now()
	solution, err := exact.Solve(ctx, model, j.measures[0].measure, exact.DefaultConfig())
	if errors.Is(err, exact.ErrTooLarge) {
		err = fmt.Errorf("%w (riskgym train samples)", err)
	}
	if err != nil {
		return nil, err
	}
	r := &solveResult{estimates: newEstimates(defaultConfidence), Optimal: solution.Optimal, Env: j.env.name, Seed: s.seed, Out: j.out.path}
	r.Seconds = time.Since(start).Seconds()
	r.Warnings = append(r.Warnings, solution.Caveats...)
	if err := j.score(ctx, s, runner, solution, &r.estimates); err != nil {
		return nil, err
	}
	r.EvalEpisodes = runner.Episodes()
	if j.out.path == "" {
		return r, nil
	}
	release, err := j.out.lock(s)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := policy.Save(j.out.file(policyFile), solution.Policy); err != nil {
		return nil, err
	}
	// The checkpoint of a run that --force replaced would resume over the plan.
	if err := os.Remove(j.out.file(checkpointFile)); !errors.Is(err, fs.ErrNotExist) {
		return r, err
	}
	return r, nil
}

// score adds the plan's measures. It samples only if the objective has no exact
// value; otherwise it leaves out any other measure that has none.
func (j *solveJob) score(ctx context.Context, s *session, runner *rollout.Runner, solution exact.Solution, into *estimates) error {
	p := namedPolicy{name: plainName("plan"), policy: solution.Policy}
	if solution.Approximate {
		returns, err := s.sample(ctx, runner, p, j.evalEpisodes)
		if err != nil {
			return err
		}
		into.ESS = number(j.evalEpisodes)
		return into.addDistribution(ctx, p.name, returns, j.measures)
	}
	objective, value := j.measures[0], number(solution.Value)
	into.add(estimate{Policy: p.name, Measure: objective.name, Exact: true, Value: value, Lower: value, Upper: value}, nil)
	model, _ := runner.Model()
	config := exact.DefaultConfig()
	if riskmeasures.IsLinear(objective.measure) {
		config.MaxWork /= 10 // an aside must not take far longer than the plan did
	}
	for _, m := range j.measures[1:] {
		switch values, err := exact.Values(ctx, model, p.policy, config, m.measure); {
		case err == nil:
			value := number(values[0])
			into.add(estimate{Policy: p.name, Measure: m.name, Exact: true, Value: value, Lower: value, Upper: value}, nil)
		case !errors.Is(err, exact.ErrTooLarge):
			return err
		}
	}
	return nil
}

// solveResult holds the measures of the plan, the objective first.
type solveResult struct {
	estimates
	Optimal      bool   `json:"optimal"`
	EvalEpisodes int64  `json:"eval_episodes"`
	Env          name   `json:"env"`
	Seed         uint64 `json:"seed"`
	Out          string `json:"out,omitempty"`
}

func (r *solveResult) writeText(w io.Writer) {
	verdict := "not known to be optimal"
	if r.Optimal {
		verdict = "optimal"
	}
	fmt.Fprintf(w, "Planned %s for %s in %.2f s. The plan is %s.\n\n", printable(r.Env.String()), r.Results[0].Measure, r.Seconds, verdict)
	r.writeResults(w)
	if r.EvalEpisodes == 0 {
		fmt.Fprintln(w, "\nAll values are exact, from the model.")
	} else {
		fmt.Fprintf(w, "\nThe plan has too many returns to list, so the values are from %s.\n", counted(r.EvalEpisodes, "episode"))
	}
	if r.Out != "" {
		fmt.Fprintf(w, "Saved %s.\n", printable(filepath.Join(r.Out, policyFile)))
	}
	r.writeNotes(w)
}
