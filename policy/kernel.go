package policy

import (
	"fmt"
	"hash"
	"hash/fnv"

	"github.com/chewxy/hm"
	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// kernel is a gorgonia operation from matrices to a matrix, written as one loop
// into memory that it keeps. Kernels stand in for gorgonia's broadcasts, Tanh and
// Transpose, which allocate and make several passes on every run.
type kernel struct {
	rows, columns int
	compute       func(into []float64, from [][]float64)

	// derive returns the gradient of each input from that of the output. If it
	// is nil, the output counts as a constant.
	derive func(output, gradient *gorgonia.Node) gorgonia.Nodes

	id     int
	from   [][]float64
	into   []float64
	result *tensor.Dense
}

// apply adds the kernel to the graph.
func (t *tape) apply(k *kernel, inputs ...*gorgonia.Node) *gorgonia.Node {
	t.kernels++
	k.id, k.from, k.into = t.kernels, make([][]float64, len(inputs)), make([]float64, k.rows*k.columns)
	k.result = tensor.New(tensor.WithShape(k.rows, k.columns), tensor.WithBacking(k.into))
	return gorgonia.Must(gorgonia.ApplyOp(k, inputs...))
}

func (k *kernel) Do(inputs ...gorgonia.Value) (gorgonia.Value, error) {
	for i, input := range inputs {
		k.from[i] = input.Data().([]float64)
	}
	k.compute(k.into, k.from)
	return k.result, nil
}

func (k *kernel) Type() hm.Type {
	types := make([]hm.Type, k.Arity()+1)
	for i := range types {
		types[i] = gorgonia.TensorType{Dims: 2, Of: tensor.Float64}
	}
	return hm.NewFnType(types...)
}

func (k *kernel) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return tensor.Shape{k.rows, k.columns}, nil
}

func (k *kernel) DiffWRT(inputs int) []bool {
	differentiable := make([]bool, inputs)
	for i := range differentiable {
		differentiable[i] = k.derive != nil
	}
	return differentiable
}

func (k *kernel) SymDiff(inputs gorgonia.Nodes, output, gradient *gorgonia.Node) (gorgonia.Nodes, error) {
	if k.derive == nil {
		return make(gorgonia.Nodes, len(inputs)), nil
	}
	return k.derive(output, gradient), nil
}

func (k *kernel) Arity() int            { return len(k.from) }
func (k *kernel) ReturnsPtr() bool      { return false }
func (k *kernel) CallsExtern() bool     { return false }
func (k *kernel) OverwritesInput() int  { return -1 }
func (k *kernel) String() string        { return fmt.Sprint("kernel", k.id) }
func (k *kernel) WriteHash(h hash.Hash) { h.Write([]byte(k.String())) }

func (k *kernel) Hashcode() uint32 {
	h := fnv.New32a()
	k.WriteHash(h)
	return h.Sum32()
}

// activate adds a bias to each row of z, and then takes tanh if squash is set.
// The biases are a row of their matrix.
func (t *tape) activate(z, biases *gorgonia.Node, squash bool) *gorgonia.Node {
	units, steps := z.Shape()[0], z.Shape()[1]
	return t.apply(&kernel{
		rows: units, columns: steps,
		compute: func(into []float64, from [][]float64) {
			for u, bias := range from[1] {
				y, x := into[u*steps:][:steps], from[0][u*steps:][:steps]
				if squash {
					tanhInto(y, x, bias)
				} else {
					copy(y, x)
					floats.AddConst(bias, y)
				}
			}
		},
		derive: func(output, gradient *gorgonia.Node) gorgonia.Nodes {
			if squash {
				gradient = t.apply(&kernel{rows: units, columns: steps, compute: throughTanh}, output, gradient)
			}
			sums := t.apply(&kernel{rows: 1, columns: units, compute: func(into []float64, from [][]float64) {
				for u := range into {
					sum := 0.0 // floats.Sum would round differently at other addresses
					for _, g := range from[0][u*steps:][:steps] {
						sum += g
					}
					into[u] = sum
				}
			}}, gradient)
			return gorgonia.Nodes{gradient, sums}
		},
	}, z, biases)
}

// throughTanh takes tanh's outputs and their gradient to that of its inputs.
func throughTanh(into []float64, from [][]float64) {
	outputs, gradient := from[0][:len(into)], from[1][:len(into)]
	for i, y := range outputs {
		into[i] = gradient[i] * (1 - y*y)
	}
}

// transpose returns the transpose of x, cut or padded with zeros to a shape.
func (t *tape) transpose(x *gorgonia.Node, rows, columns int) *gorgonia.Node {
	height, width := x.Shape()[0], x.Shape()[1]
	return t.apply(&kernel{
		rows: rows, columns: columns,
		compute: func(into []float64, from [][]float64) {
			clear(into)
			for j := range min(columns, height) {
				for i, value := range from[0][j*width:][:min(rows, width)] {
					into[i*columns+j] = value
				}
			}
		},
		derive: func(_, gradient *gorgonia.Node) gorgonia.Nodes {
			return gorgonia.Nodes{t.transpose(gradient, height, width)}
		},
	}, x)
}
