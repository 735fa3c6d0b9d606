package offpolicy

import (
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// mostProducts bounds the products of an action's numbers with the state's.
const mostProducts = 64

// features turns a step into a row for a regression: the state's vector, its index as
// indicators, the return so far and, on a box, the clipped action.
type features struct {
	vector, indexes int
	sofar           bool
	box             env.Space
	origin, row     []float64

	answers *columnTarget // whose answers follow the state's vector; usually nil
	step    env.TimeStep
}

func newFeatures(log *Log) *features {
	f := &features{vector: len(log.rows.StateVector), sofar: log.spec.Horizon > 1, box: log.spec.Action}
	if log.rows.HasStates {
		f.indexes = log.spec.Observation.Count
	}
	return f
}

// readAnswers adds the target's answers to the state, if they come from the log's columns.
func (f *features) readAnswers(target policy.Policy) {
	if f.answers, _ = target.(*columnTarget); f.answers != nil {
		f.vector += len(f.answers.appendAnswer(nil, &env.TimeStep{Observation: env.Observation{Vector: make([]float64, len(f.answers.Columns))}}))
	}
}

// state returns the step that of takes, which the next call reuses.
func (f *features) state(c *cursor) *env.TimeStep {
	step := c.logged()
	if f.answers == nil {
		return step
	}
	vector := f.answers.appendAnswer(append(f.step.Observation.Vector[:0], step.Observation.Vector...), &c.step)
	f.step = *step
	f.step.Observation.Vector = vector
	return &f.step
}

func (f *features) width() int {
	width := len(f.of(&env.TimeStep{Observation: env.Observation{Vector: make([]float64, f.vector)}}, make([]float64, f.box.Dim())))
	f.origin = nil
	return width
}

// of returns the row, which the next call reuses.
func (f *features) of(step *env.TimeStep, action []float64) []float64 {
	row := append(f.row[:0], step.Observation.Vector...)
	for i := range f.indexes {
		if row = append(row, 0); i == step.Observation.Index {
			row[len(row)-1] = 1
		}
	}
	if f.sofar {
		row = append(row, step.Return)
	}
	state := len(row)
	for j, x := range action {
		row = append(row, min(max(x, f.box.Low[j]), f.box.High[j]))
	}
	if f.origin == nil {
		f.origin = slices.Clone(row)
	}
	// With squares and products, even the linear model has a best action that moves with the state.
	for j, plain := state, len(row); j < plain; j++ {
		first := j
		if len(action)*plain <= mostProducts {
			first = 0
		}
		for i := first; i <= j; i++ {
			row = append(row, (row[i]-f.origin[i])*(row[j]-f.origin[j]))
		}
	}
	f.row = row
	return row
}
