package nn

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// op is a gorgonia operation that writes into memory that it keeps. Its arguments and
// result are flat, so that one graph serves any number of rows up to their length.
type op struct {
	into    []float32
	compute func(into []float32, from [][]float32)

	// derive returns the gradient of each argument from that of the result. It leaves
	// nil those of the first constants arguments.
	derive    func(result, gradient *gorgonia.Node) gorgonia.Nodes
	constants int

	id     int // gorgonia merges nodes whose operations hash alike
	from   [][]float32
	result *tensor.Dense
}

// vector returns memory for n floats. It has at least two, as gorgonia takes fewer for a scalar.
func vector(n int) []float32 { return make([]float32, max(n, 2)) }

// apply adds the operation to the graph of its arguments.
func (o *op) apply(arguments ...*gorgonia.Node) *gorgonia.Node {
	o.id, o.from = arguments[0].Graph().Nodes().Len(), make([][]float32, len(arguments))
	o.result = tensor.New(tensor.WithShape(len(o.into)), tensor.WithBacking(o.into))
	return gorgonia.Must(gorgonia.ApplyOp(o, arguments...))
}

func (o *op) Do(arguments ...gorgonia.Value) (gorgonia.Value, error) {
	for i, argument := range arguments {
		o.from[i] = argument.(*tensor.Dense).Float32s()
	}
	o.compute(o.into, o.from)
	return o.result, nil
}

func (o *op) Type() hm.Type {
	return hm.NewFnType(slices.Repeat([]hm.Type{gorgonia.TensorType{Dims: 1, Of: tensor.Float32}}, o.Arity()+1)...)
}

func (o *op) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return tensor.Shape{len(o.into)}, nil
}

func (o *op) DiffWRT(arguments int) []bool {
	differentiable := make([]bool, arguments)
	for i := o.constants; i < arguments; i++ {
		differentiable[i] = o.derive != nil
	}
	return differentiable
}

func (o *op) SymDiff(_ gorgonia.Nodes, result, gradient *gorgonia.Node) (gorgonia.Nodes, error) {
	return o.derive(result, gradient), nil
}

func (o *op) Arity() int            { return len(o.from) }
func (o *op) ReturnsPtr() bool      { return false }
func (o *op) CallsExtern() bool     { return false }
func (o *op) OverwritesInput() int  { return -1 }
func (o *op) String() string        { return fmt.Sprint("op", o.id) }
func (o *op) WriteHash(h hash.Hash) { h.Write([]byte(o.String())) }

func (o *op) Hashcode() uint32 {
	h := fnv.New32a()
	o.WriteHash(h)
	return h.Sum32()
}
