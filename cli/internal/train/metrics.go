package train

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/tensorboard"
	"github.com/riskgym/riskgym/internal/table"
)

// figures returns what is kept of an iteration. Those that the agent does not give are NaN.
func figures(p agents.Progress, floors int) []tensorboard.Scalar {
	u := p.Update
	if u == (agents.Update{}) {
		u = agents.Update{Entropy: math.NaN(), KL: math.NaN(), ExplainedVariance: math.NaN()}
	}
	scalars := []tensorboard.Scalar{
		{Name: "objective", Value: p.Objective}, {Name: "mean", Value: p.Mean},
		{Name: "entropy", Value: u.Entropy}, {Name: "kl", Value: u.KL}, {Name: "explained_variance", Value: u.ExplainedVariance},
	}
	for i := range floors {
		value, multiplier := math.NaN(), math.NaN()
		if f := p.Floors; f != nil && i < min(len(f.Values), len(f.Multipliers)) {
			value, multiplier = f.Values[i], f.Multipliers[i]
		}
		scalars = append(scalars, tensorboard.Scalar{Name: fmt.Sprint("floor_", i+1), Value: value}, tensorboard.Scalar{Name: fmt.Sprint("multiplier_", i+1), Value: multiplier})
	}
	return scalars
}

// writeMetrics writes a row for each point of the curve.
func writeMetrics(path string, curve agents.Curve, floors int) error {
	header := []string{"iteration", "episodes", "steps"}
	for _, f := range figures(agents.Progress{}, floors) {
		header = append(header, f.Name)
	}
	metrics, err := table.Create(path, header...)
	if err != nil {
		return err
	}
	defer metrics.Abort()
	for _, p := range curve {
		row := []any{p.Iteration, p.Episodes, p.Steps}
		for _, f := range figures(p, floors) {
			row = append(row, render.Number(f.Value).Cell())
		}
		if err := metrics.Write(row...); err != nil {
			return err
		}
	}
	return metrics.Commit()
}

// events writes a run's iterations for TensorBoard, by their steps.
type events struct {
	dir    string
	floors int
	after  int64 // the steps that the run has from its checkpoint
	writer *tensorboard.Writer
}

// observe makes the file when there is something to put in it.
func (e *events) observe(p agents.Progress) (err error) {
	if e.writer == nil {
		e.writer, err = tensorboard.Create(e.dir, e.after+1)
	}
	if err == nil {
		err = e.writer.Write(p.Steps, append(figures(p, e.floors), tensorboard.Scalar{Name: "episodes", Value: float64(p.Episodes)}))
	}
	if err != nil {
		return fmt.Errorf("--tensorboard: %w", err)
	}
	return nil
}

func (e *events) close() error {
	if e.writer == nil {
		return nil
	}
	return e.writer.Close()
}
