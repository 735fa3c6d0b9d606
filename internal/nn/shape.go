// Package nn computes multilayer perceptrons and their gradients in float32.
//
// Gradients come from gorgonia, which differentiates a graph of this package's fused
// operations. Their arithmetic is AVX2 and FMA assembly where the processor has those,
// and plain Go elsewhere. The two round differently, but in neither does a row's result
// depend on the rows that share its call.
package nn

import "math"

// Shape describes a network. Its parameters are a row for each index, which is added
// to the first layer, and then each layer's weights[out][in] and biases.
type Shape struct {
	Indexes int // of the one-hot input; 0 if there is none
	Inputs  int
	Units   []int // of the hidden layers, which are tanh, and then of the affine outputs
}

// Rows are the inputs of many examples.
type Rows struct {
	Inputs  []float32 // row-major
	Indexes []int32   // empty without a one-hot
}

// Size returns the number of parameters.
func (s Shape) Size() int {
	layers := s.layers()
	return layers[len(layers)-1].end()
}

// Start returns first parameters, with which hidden units have inputs of about unit
// variance, and the outputs are 0.
func (s Shape) Start(normal func() float64) []float64 {
	parameters := make([]float64, s.Size())
	for _, l := range s.layers()[:len(s.Units)-1] {
		deviation := 1 / math.Sqrt(float64(l.in+min(l.indexes, 1)))
		for i := l.start; i < l.end(); i++ {
			if i == l.end()-l.out {
				deviation = 0.1 // for the biases
			}
			parameters[i] = deviation * normal()
		}
	}
	return parameters
}

func (s Shape) outputs() int { return s.Units[len(s.Units)-1] }

func (s Shape) layers() []layer {
	layers, l := make([]layer, len(s.Units)), layer{indexes: s.Indexes, in: s.Inputs}
	for i, units := range s.Units {
		l.out, l.hidden = units, i < len(s.Units)-1
		layers[i], l = l, layer{in: units, start: l.end()}
	}
	return layers
}

// BatchRows returns how many rows are best computed at once: enough for a usual
// minibatch, and fewer in a very wide network, to bound the memory.
func (s Shape) BatchRows() int {
	width := s.Inputs
	for _, units := range s.Units {
		width += units
	}
	return max(min(512, 1<<21/width), 2)
}

// part returns the rows [from, to).
func (r Rows) part(inputs, from, to int) Rows {
	if r.Inputs = r.Inputs[from*inputs : to*inputs]; len(r.Indexes) > 0 {
		r.Indexes = r.Indexes[from:to]
	}
	return r
}
