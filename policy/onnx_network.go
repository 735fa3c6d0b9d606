package policy

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/internal/onnx"
)

// forward returns a network's outputs, in float32.
func (g *graph) forward(p *network) onnx.Value {
	rest := p.rounded
	take := func(dims ...int) onnx.Value {
		size := 1
		for _, n := range dims {
			size *= n
		}
		part := rest[:size]
		rest = rest[size:]
		return onnx.Constant(&g.Graph, onnx.Float, part, dims...)
	}
	var x, oneHot onnx.Value
	if p.shape.Indexes > 0 {
		oneHot = g.Op("Gather", take(p.shape.Indexes, p.shape.Units[0]), g.observation)
	}
	in := p.shape.Inputs
	if in > 0 {
		x = g.squash(g.scale(g.inputs(p.spec), p.centres, p.spreads))
	}
	for i, out := range p.shape.Units {
		if i > 0 {
			x = g.Op("Tanh", x)
		}
		if in == 0 {
			x = take(out)
		} else {
			x = g.OpWith("Gemm", onnx.Attributes{"transB": 1}, x, take(out, in), take(out))
		}
		if i == 0 && oneHot != "" {
			x = g.Op("Add", x, oneHot)
		}
		in = out
	}
	return x
}

// inputs joins the vector, the time and the return so far, where the network reads them.
func (g *graph) inputs(reads Spec) onnx.Value {
	var columns []onnx.Value
	if reads.Observation.Dim() > 0 {
		columns = append(columns, g.observation)
	}
	if reads.SeesTime {
		columns = append(columns, g.Op("Unsqueeze", g.Cast(g.time, onnx.Float), g.integers(1)))
	}
	if reads.SeesReturn {
		columns = append(columns, g.Op("Unsqueeze", g.soFar, g.integers(1)))
	}
	return g.OpWith("Concat", onnx.Attributes{"axis": 1}, columns...)
}

// scale subtracts a centre in two parts, since float32 would round one that is far larger than its spread.
func (g *graph) scale(x onnx.Value, centres, spreads []float64) onnx.Value {
	if len(centres) == 0 {
		return x
	}
	remainders := make([]float64, len(centres))
	for j, centre := range centres {
		remainders[j] = centre - float64(float32(centre))
		if max(math.Abs(centre), spreads[j]) > math.MaxFloat32 || spreads[j] < leastFloat32 {
			g.err = fmt.Errorf("input %d has the centre %g and the spread %g, which a model in float32 cannot hold", j, centre, spreads[j])
		}
	}
	return g.Op("Div", g.Op("Sub", g.Op("Sub", x, g.singles(centres...)), g.singles(remainders...)), g.singles(spreads...))
}

// squash is z up to ±4, and beyond that ±(8 - 16/|z|).
func (g *graph) squash(z onnx.Value) onnx.Value {
	four := g.single(4)
	growth := g.Op("Sub", g.single(2), g.Op("Div", four, g.Op("Max", g.Op("Abs", z), four)))
	return g.Op("Mul", g.Op("Clip", z, g.single(-4), four), growth)
}

func (g *graph) gaussianOutputs(p *network) {
	head, box := p.Actor().(*gaussianActor).normal, p.spec.Action
	deviations := make([]float64, box.Dim())
	for j, unit := range head.units {
		deviations[j] = unit * head.deviations[j]
	}
	mean := g.Op("Add", g.singles(head.centres...), g.Op("Mul", g.singles(head.units...), g.forward(p)))
	g.Output("action", g.Op("Min", g.Op("Max", mean, g.singles(box.Low...)), g.singles(box.High...)), onnx.Float, box.Dim())
	g.Output("mean", mean, onnx.Float, box.Dim())
	g.Output("deviation", g.Op("Expand", g.singles(deviations...), g.Op("Shape", mean)), onnx.Float, box.Dim())
}
