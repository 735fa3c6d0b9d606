// Package optimize is the command that searches the settings of a simulator.
package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/simopt"
)

// Command holds the flags of optimize.
type Command struct {
	problem, optimizer, measure string
	evaluations, final          int
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "optimize --problem X --optimizer O",
		Short: "Find the setting of a simulator that maximises a risk measure",
		Long: `Find the setting of a simulator that maximises a risk measure of its draws. spsa and
newton climb to a local maximum, and mps searches globally. The final point's value
comes from fresh draws, which count toward --evaluations.`,
		Example: `  riskgym optimize --problem normal --optimizer spsa --measure cvar:0.1 --evaluations 100000
  riskgym optimize --problem skewnormal --optimizer mps --evaluations 200000 --json`,
		Args: flagset.NoArgs,
	}
	flags := cmd.Flags()
	flagset.Text(flags, &c.problem, "problem", "SPEC", "what to optimise; see riskgym list problems")
	flagset.Text(flags, &c.optimizer, "optimizer", "SPEC", "spsa, newton or mps; see riskgym list optimizers")
	flagset.Text(flags, &c.measure, "measure", "SPEC", "risk measure to maximise (default the problem's)")
	flagset.Count(flags, &c.evaluations, "evaluations", math.MaxInt32, "most draws from the simulator, in all (default the problem's)")
	flagset.Count(flags, &c.final, "final-evaluations", 10_000_000, "how many of them judge the final point (default a tenth)")
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	switch {
	case c.problem == "":
		return nil, errors.New("optimize needs --problem, such as --problem normal; riskgym list problems shows them all")
	case c.optimizer == "":
		return nil, errors.New("optimize needs --optimizer: mps for a global search, or spsa or newton for a local one")
	}
	j := &job{flags: *c}
	if j.entry, j.values, err = spec.Resolve("problem", s.Catalog.OptimizeProblems, c.problem); err != nil {
		return nil, session.FlagError("problem", c.problem, err)
	}
	if j.method, j.options, err = spec.Resolve("optimizer", Optimizers(), c.optimizer); err != nil {
		return nil, session.FlagError("optimizer", c.optimizer, err)
	}
	if c.measure == "" {
		j.flags.measure = MeasureOf(j.entry)
	}
	if c.evaluations == 0 {
		j.flags.evaluations = EvaluationsOf(j.entry)
	}
	if c.final >= j.flags.evaluations {
		return nil, fmt.Errorf("--final-evaluations is %d; it is part of --evaluations, so it must be below %d", c.final, j.flags.evaluations)
	}
	if j.measure, err = s.NewObjective(j.flags.measure); err != nil {
		return nil, err
	}
	if err := j.open(ctx, s); err != nil {
		return nil, err
	}
	return j, j.close()
}

type job struct {
	flags           Command // with the problem's defaults filled in
	entry           catalog.OptimizeEntry
	method          OptimizerEntry
	values, options spec.Values // of the problem, and of the optimizer
	measure         session.NamedMeasure

	problem   catalog.OptimizeProblem
	objective simopt.Assessor
	optimizer simopt.Optimizer
}

// open makes the problem, its objective and the optimizer. After an error nothing
// is left to close.
func (j *job) open(ctx context.Context, s *session.Session) (err error) {
	if j.problem, err = j.entry.New(ctx, j.values); err != nil {
		return session.FlagError("problem", j.flags.problem, err)
	}
	if j.objective, err = objectiveOf(j.problem, j.measure.Measure); err != nil {
		err = session.FlagError("problem", j.flags.problem, err)
	} else if j.optimizer, err = j.method.build(j.problem.Domain, j.options, s.Seed); err != nil {
		err = session.FlagError("optimizer", j.flags.optimizer, err)
	}
	if err != nil {
		_ = j.close()
	}
	return err
}

func (j *job) close() error {
	if j.problem.Close == nil {
		return nil
	}
	return j.problem.Close()
}

func (j *job) Run(ctx context.Context, s *session.Session) (_ session.Result, err error) {
	if j.problem.Close != nil {
		if err := j.open(ctx, s); err != nil {
			return nil, err
		}
	}
	defer func() {
		if closing := j.close(); err == nil {
			err = closing
		}
	}()
	workers := 1
	if j.problem.Concurrent {
		workers = cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	}
	start, bar := time.Now(), s.ShowProgress("optimizing", j.flags.evaluations)
	defer bar.Close()
	solution, err := simopt.Solve(ctx, j.optimizer, j.objective, simopt.SolveConfig{
		Seed: s.Seed, Samples: j.flags.evaluations, Final: j.flags.final, Confidence: estimates.DefaultConfidence, Workers: workers,
		Observe: func(p simopt.Progress) error {
			bar.Set(p.Budget.Spent)
			s.Log.Infof("%d evaluations: about %.4g near %.4g", p.Budget.Spent, p.Value, p.Point)
			return nil
		},
	})
	if errors.Is(err, simopt.ErrDone) {
		err = session.FlagError("evaluations", strconv.Itoa(j.flags.evaluations), fmt.Errorf("%w; give more", err))
	}
	if err != nil {
		return nil, err
	}
	r := &Result{
		Table: estimates.Single(j.measure, solution.Value), Problem: spec.NameOf(j.values), Optimizer: spec.NameOf(j.options),
		Parameters: solution.Point, Names: j.problem.Names,
		Evaluations: solution.Search + solution.Final, Final: solution.Final,
	}
	r.Episodes, r.Steps, r.Seconds = int64(r.Evaluations), int64(r.Evaluations), time.Since(start).Seconds()
	return r, nil
}

// Result counts each evaluation as an episode of one step.
type Result struct {
	estimates.Table
	Problem     spec.Name `json:"problem"`
	Optimizer   spec.Name `json:"optimizer"`
	Parameters  []float64 `json:"parameters"`
	Names       []string  `json:"names,omitempty"`
	Evaluations int       `json:"evaluations"`
	Final       int       `json:"final_evaluations"`
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s on %s: %s\n\n", r.Optimizer, render.Printable(r.Problem.String()), spelling.Counted(r.Evaluations, "evaluation"))
	rows := [][]string{{"parameter", "value"}}
	for i, x := range r.Parameters {
		label := strconv.Itoa(i)
		if len(r.Names) > 0 {
			label = render.Printable(r.Names[i])
		}
		rows = append(rows, []string{label, render.Number(x).String()})
	}
	render.Table(w, rows)
	fmt.Fprintln(w)
	r.WriteResults(w)
	fmt.Fprintf(w, "\nThe value is that of this point, from %s. A better point may exist.\n", spelling.Counted(r.Final, "fresh evaluation"))
	r.WriteNotes(w)
}
