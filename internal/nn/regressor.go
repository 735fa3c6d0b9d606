package nn

import "slices"

// Regressor fits networks of one shape by least squares. It is for one goroutine at a time.
type Regressor struct {
	shape    Shape
	scratch  Scratch
	tape     *Tape // made when first needed
	gradient []float32
}

// NewRegressor returns a regressor for networks of a shape.
func NewRegressor(shape Shape) *Regressor { return &Regressor{shape: shape} }

// Predict fills into with the outputs for each row of the data.
func (r *Regressor) Predict(parameters []float32, data Rows, into []float32) {
	net, width := NewNetwork(r.shape, parameters), r.shape.outputs()
	rows, height := len(into)/width, min(r.shape.BatchRows(), 60) // which stay in the first cache
	for start := 0; start < rows; start += height {
		n := min(height, rows-start)
		copy(into[start*width:], net.Forward(data.part(r.shape.Inputs, start, start+n), n, &r.scratch))
	}
}

// Gradient returns that of minus half the mean, over the listed rows, of the squared
// distance from their outputs to their targets. There are targets for every row of the
// data. The result is valid until the next call.
func (r *Regressor) Gradient(parameters []float32, data Rows, rows []int32, targets []float32) ([]float32, error) {
	if r.tape == nil {
		tape, err := NewTape(r.shape, 0)
		if err != nil {
			return nil, err
		}
		r.tape, r.gradient = tape, make([]float32, tape.size)
	}
	width, share := r.shape.outputs(), 1/float32(len(rows))
	squares := func(s *Scores) {
		for k, i := range s.Rows {
			sum := float32(0)
			for j, target := range targets[int(i)*width:][:width] {
				residual := target - s.Outputs[k*width+j]
				s.ByOutput[k*width+j], sum = residual, sum+residual*residual
			}
			s.Logs[k] = -sum / 2
		}
	}
	evenly := func(_, weights []float32) {
		for k := range weights {
			weights[k] = share
		}
	}
	clear(r.gradient)
	for part := range slices.Chunk(rows, r.tape.height) { // which spares the second forward pass
		gradient, err := r.tape.Gradient(parameters, data, part, squares, evenly)
		if err != nil {
			return nil, err
		}
		add(r.gradient, r.gradient, gradient)
	}
	return r.gradient, nil
}
