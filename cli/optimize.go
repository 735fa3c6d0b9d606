package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/simopt"
)

type optimizeCommand struct {
	problem, optimizer, measure string
	evaluations, final          int
}

func (c *optimizeCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "optimize --problem X --optimizer O",
		Short: "Find the setting of a simulator that maximises a risk measure",
		Long: `Find the setting of a simulator that maximises a risk measure of its draws. spsa and
newton climb to a local maximum, and mps searches globally. The final point's value
comes from fresh draws, which count toward --evaluations.`,
		Example: `  riskgym optimize --problem normal --optimizer spsa --measure cvar:0.1 --evaluations 100000
  riskgym optimize --problem skewnormal --optimizer mps --evaluations 200000 --json`,
		Args: noArgs,
	}
	flags := cmd.Flags()
	textFlag(flags, &c.problem, "problem", "SPEC", "what to optimise; see riskgym list problems")
	textFlag(flags, &c.optimizer, "optimizer", "SPEC", "spsa, newton or mps; see riskgym list optimizers")
	textFlag(flags, &c.measure, "measure", "SPEC", "risk measure to maximise (default the problem's)")
	countFlag(flags, &c.evaluations, "evaluations", math.MaxInt32, "most draws from the simulator, in all (default the problem's)")
	countFlag(flags, &c.final, "final-evaluations", 10_000_000, "how many of them judge the final point (default a tenth)")
	return cmd
}

func (c *optimizeCommand) prepare(ctx context.Context, s *session, _ []string) (_ job, err error) {
	switch {
	case c.problem == "":
		return nil, errors.New("optimize needs --problem, such as --problem normal; riskgym list problems shows them all")
	case c.optimizer == "":
		return nil, errors.New("optimize needs --optimizer: mps for a global search, or spsa or newton for a local one")
	}
	j := &optimizeJob{flags: *c}
	if j.entry, j.values, err = resolve("problem", s.catalog.OptimizeProblems, c.problem); err != nil {
		return nil, flagError("problem", c.problem, err)
	}
	if j.method, j.options, err = resolve("optimizer", optimizers(), c.optimizer); err != nil {
		return nil, flagError("optimizer", c.optimizer, err)
	}
	if c.measure == "" {
		j.flags.measure = j.entry.measure()
	}
	if c.evaluations == 0 {
		j.flags.evaluations = j.entry.evaluations()
	}
	if c.final >= j.flags.evaluations {
		return nil, fmt.Errorf("--final-evaluations is %d; it is part of --evaluations, so it must be below %d", c.final, j.flags.evaluations)
	}
	if j.measure, err = s.newObjective(j.flags.measure); err != nil {
		return nil, err
	}
	if err := j.open(ctx, s); err != nil {
		return nil, err
	}
	return j, j.close()
}

type optimizeJob struct {
	flags           optimizeCommand // with the problem's defaults filled in
	entry           OptimizeEntry
	method          optimizerEntry
	values, options Values // of the problem, and of the optimizer
	measure         namedMeasure

	problem   OptimizeProblem
	objective simopt.Assessor
	optimizer simopt.Optimizer
}

// open makes the problem, its objective and the optimizer. After an error nothing
// is left to close.
func (j *optimizeJob) open(ctx context.Context, s *session) (err error) {
	if j.problem, err = j.entry.New(ctx, j.values); err != nil {
		return flagError("problem", j.flags.problem, err)
	}
	if j.objective, err = j.problem.objective(j.measure.measure); err != nil {
		err = flagError("problem", j.flags.problem, err)
	} else if j.optimizer, err = j.method.build(j.problem.Domain, j.options, s.seed); err != nil {
		err = flagError("optimizer", j.flags.optimizer, err)
	}
	if err != nil {
		_ = j.close()
	}
	return err
}

func (j *optimizeJob) close() error {
	if j.problem.Close == nil {
		return nil
	}
	return j.problem.Close()
}

func (j *optimizeJob) run(ctx context.Context, s *session) (_ result, err error) {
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
	start, bar := time.Now(), s.showProgress("optimizing", j.flags.evaluations)
	defer bar.close()
	solution, err := simopt.Solve(ctx, j.optimizer, j.objective, simopt.SolveConfig{
		Seed: s.seed, Samples: j.flags.evaluations, Final: j.flags.final, Confidence: defaultConfidence,
		Observe: func(p simopt.Progress) error {
			bar.set(p.Budget.Spent)
			s.log.Infof("%d evaluations: about %.4g near %.4g", p.Budget.Spent, p.Value, p.Point)
			return nil
		},
	})
	if errors.Is(err, simopt.ErrDone) {
		err = flagError("evaluations", strconv.Itoa(j.flags.evaluations), fmt.Errorf("%w; give more", err))
	}
	if err != nil {
		return nil, err
	}
	r := &optimizeResult{
		estimates: newEstimates(defaultConfidence), Problem: j.values.name(), Optimizer: j.options.name(),
		Parameters: solution.Point, Names: j.problem.Names,
		Evaluations: solution.Search + solution.Final, Final: solution.Final,
	}
	r.addEstimate(name{}, j.measure.name, solution.Value)
	r.Episodes, r.Steps, r.Seconds = int64(r.Evaluations), int64(r.Evaluations), time.Since(start).Seconds()
	return r, nil
}

// optimizeResult counts each evaluation as an episode of one step.
type optimizeResult struct {
	estimates
	Problem     name      `json:"problem"`
	Optimizer   name      `json:"optimizer"`
	Parameters  []float64 `json:"parameters"`
	Names       []string  `json:"names,omitempty"`
	Evaluations int       `json:"evaluations"`
	Final       int       `json:"final_evaluations"`
}

func (r *optimizeResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s on %s: %s\n\n", r.Optimizer, printable(r.Problem.String()), counted(r.Evaluations, "evaluation"))
	rows := [][]string{{"parameter", "value"}}
	for i, x := range r.Parameters {
		label := strconv.Itoa(i)
		if len(r.Names) > 0 {
			label = printable(r.Names[i])
		}
		rows = append(rows, []string{label, number(x).String()})
	}
	writeTable(w, rows)
	fmt.Fprintln(w)
	r.writeResults(w)
	fmt.Fprintf(w, "\nThe value is that of this point, from %s. A better point may exist.\n", counted(r.Final, "fresh evaluation"))
	r.writeNotes(w)
}
