// Package onnx writes ONNX models whose inputs and outputs have a row for each example.
//
// The numbers of the fields are those of onnx.proto, at https://github.com/onnx/onnx.
package onnx

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
)

// These are the versions of ONNX 1.8, from 2020, so that old runtimes open the model too.
const (
	irVersion = 7
	opset     = 13
)

// Type is that of a tensor's elements.
type Type int

// The types that a graph may use.
const (
	Float  Type = 1
	Int64  Type = 7
	Bool   Type = 9
	Double Type = 11
)

// Value names a tensor in a graph.
type Value string

// Attributes are the options of an operator.
type Attributes map[string]int

// Graph is a computation, built in the order in which it runs. The zero value is empty.
type Graph struct {
	fields message
	values int
}

// message is an encoded protocol buffer.
type message []byte

func (m message) number(field protowire.Number, n int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(n))
}

func (m message) text(field protowire.Number, text string) message {
	return protowire.AppendString(protowire.AppendTag(m, field, protowire.BytesType), text)
}

func (m message) nested(field protowire.Number, inner message) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), inner)
}

// Input declares an input, whose shape is any number of rows and then dims.
func (g *Graph) Input(name string, t Type, dims ...int) Value {
	g.fields = g.fields.nested(11, valueInfo(name, t, dims))
	return Value(name)
}

// Output gives v out under a name. Its shape is the number of rows and then dims.
func (g *Graph) Output(name string, v Value, t Type, dims ...int) {
	g.node("Identity", Value(name), nil, v)
	g.fields = g.fields.nested(12, valueInfo(name, t, dims))
}

func valueInfo(name string, t Type, dims []int) message {
	shape := message{}.nested(1, message{}.text(2, "rows"))
	for _, size := range dims {
		shape = shape.nested(1, message{}.number(1, size))
	}
	tensor := message{}.number(1, int(t)).nested(2, shape)
	return message{}.text(1, name).nested(2, message{}.nested(1, tensor))
}

// Op applies an operator that has one output.
func (g *Graph) Op(op string, inputs ...Value) Value { return g.OpWith(op, nil, inputs...) }

// OpWith is Op with attributes.
func (g *Graph) OpWith(op string, attributes Attributes, inputs ...Value) Value {
	output := g.fresh(op)
	g.node(op, output, attributes, inputs...)
	return output
}

// Cast converts v to another type.
func (g *Graph) Cast(v Value, to Type) Value { return g.OpWith("Cast", Attributes{"to": int(to)}, v) }

func (g *Graph) node(op string, output Value, attributes Attributes, inputs ...Value) {
	const integer = 2 // an attribute's type
	var node message
	for _, input := range inputs {
		node = node.text(1, string(input))
	}
	node = node.text(2, string(output)).text(3, string(output)).text(4, op)
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		node = node.nested(5, message{}.text(1, name).number(3, attributes[name]).number(20, integer))
	}
	g.fields = g.fields.nested(1, node)
}

func (g *Graph) fresh(kind string) Value {
	g.values++
	return Value(kind + "_" + strconv.Itoa(g.values))
}

// Constant adds a tensor of numbers, in row-major order. Without dims it is a scalar.
func Constant[T int | float32 | float64](g *Graph, t Type, values []T, dims ...int) Value {
	var data, tensor message
	for _, x := range values {
		switch t {
		case Float:
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(x)))
		case Double:
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(float64(x)))
		default:
			data = binary.LittleEndian.AppendUint64(data, uint64(int64(x)))
		}
	}
	for _, size := range dims {
		tensor = tensor.number(1, size)
	}
	name := g.fresh("Constant")
	g.fields = g.fields.nested(5, tensor.number(2, int(t)).text(8, string(name)).nested(9, data))
	return name
}

// Model returns the contents of a file that holds the graph.
func (g *Graph) Model(name string, metadata map[string]string) []byte {
	model := message{}.number(1, irVersion).text(2, "riskgym").nested(7, g.fields.text(2, name))
	model = model.nested(8, message{}.text(1, "").number(2, opset))
	for _, key := range slices.Sorted(maps.Keys(metadata)) {
		model = model.nested(14, message{}.text(1, key).text(2, metadata[key]))
	}
	return model
}
