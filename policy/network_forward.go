package policy

import (
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
)

func (p *network) Actor() Actor { return p.head.actor(p) }

// newRows returns room for the inputs of n steps.
func (p *network) newRows(n int) nn.Rows {
	const spare = 16 // so that two actors write to no one cache line
	return nn.Rows{Inputs: make([]float32, n*p.shape.Inputs, n*p.shape.Inputs+spare), Indexes: make([]int32, n, n+spare)}
}

// readRow puts a step's inputs in row i.
func (p *network) readRow(step *env.TimeStep, rows nn.Rows, i int) error {
	rows.Indexes[i] = int32(step.Observation.Index)
	return p.read(step, rows.Inputs[i*p.shape.Inputs:][:p.shape.Inputs])
}

// forward runs a network for an actor. It allocates only when a call is its largest yet.
type forward struct {
	net     *network
	rows    nn.Rows
	scratch nn.Scratch
}

// BatchSize is past where the cost of a row stops falling.
func (*forward) BatchSize() int { return 16 }

func (f *forward) reserve(n int) {
	if len(f.rows.Indexes) < n {
		f.rows = f.net.newRows(n)
	}
}

// one returns the outputs at a step, valid until the next call.
func (f *forward) one(step *env.TimeStep) ([]float32, error) {
	f.reserve(1)
	if err := f.net.readRow(step, f.rows, 0); err != nil {
		return nil, err
	}
	return f.net.layers.Forward(f.rows, 1, &f.scratch), nil
}

// each passes the outputs at each lane's step to use.
func (f *forward) each(lanes []int, steps []env.TimeStep, use func(lane int, outputs []float32) error) error {
	width := f.net.head.outputs()
	for part := range slices.Chunk(lanes, f.net.shape.BatchRows()) {
		f.reserve(len(part))
		for k, i := range part {
			if err := f.net.readRow(&steps[i], f.rows, k); err != nil {
				return laneError{err, i}
			}
		}
		outputs := f.net.layers.Forward(f.rows, len(part), &f.scratch)
		for k, i := range part {
			if err := use(i, outputs[k*width:][:width]); err != nil {
				return laneError{err, i}
			}
		}
	}
	return nil
}

// laneError names the lane that an error is about, as that of an [env.Batch] may.
type laneError struct {
	error
	lane int
}

func (e laneError) Unwrap() error { return e.error }
func (e laneError) Slot() int     { return e.lane }
