package policy

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/onnx"
)

// ONNXConfig says what a model reads besides the parts of a step in the policy's [Spec].
type ONNXConfig struct {
	// Allowed adds the input of that name, for a problem whose steps forbid some actions.
	Allowed bool
}

// MarshalONNX returns p as an ONNX model, which docs/export.md describes. Every policy of
// this package with discrete actions has one, as do linear and mlp policies on a box.
func MarshalONNX(p Policy, config ONNXConfig) ([]byte, error) {
	spec := p.Spec()
	net, isNetwork := p.(*network)
	switch box := spec.Action.Dim() > 0; {
	case box && !isNetwork:
		return nil, errors.New("on a box an ONNX model gives a mean and a deviation, and this policy is no single Gaussian")
	case box && config.Allowed:
		return nil, errors.New("only discrete actions can be allowed or forbidden, and the policy's are a box")
	case spec.Observation.Count > 0 && spec.Observation.Dim() > 0:
		return nil, errors.New("an ONNX model has one observation, but this policy's parts read both an index and a vector")
	}
	// Masks and compound policies rescale probabilities that float32 would have rounded to 0.
	precision := onnx.Float
	if _, isCompound := p.(compound); isCompound || config.Allowed && !isNetwork {
		precision = onnx.Double
	}
	g := newGraph(spec, config, precision)
	if spec.Action.Dim() > 0 {
		g.gaussianOutputs(net)
	} else {
		g.discreteOutputs(g.probabilities(p))
	}
	if g.err != nil {
		return nil, g.err
	}
	metadata := map[string]string{"state_count": strconv.Itoa(spec.Observation.Count)}
	for key, space := range map[string]env.Space{"state_labels": spec.Observation, "action_labels": spec.Action} {
		if space.Labels != nil {
			labels, _ := json.Marshal(space.Labels) // cannot fail for strings
			metadata[key] = string(labels)
		}
	}
	if features := spec.Observation.Features; features != nil {
		text, err := json.Marshal(features)
		if err != nil {
			return nil, err
		}
		metadata["state_features"] = string(text)
	}
	model := g.Model("policy", metadata)
	if len(model) > math.MaxInt32 {
		return nil, errors.New("the model would pass ONNX's limit of 2 GiB")
	}
	return model, nil
}

// graph computes a policy. Where that gives no action, its probabilities are NaN.
type graph struct {
	onnx.Graph
	spec Spec
	real onnx.Type // of probabilities
	err  error

	observation, time, soFar, allowed onnx.Value // empty if there is no such input
}

func newGraph(spec Spec, config ONNXConfig, precision onnx.Type) *graph {
	g := &graph{spec: spec, real: precision}
	if dim := spec.Observation.Dim(); dim > 0 {
		g.observation = g.Input("observation", onnx.Float, dim)
	} else {
		g.observation = g.Input("observation", onnx.Int64)
	}
	if count := spec.Observation.Count; count > 0 {
		// Gather refuses an index past the end, but would count a negative one from there.
		g.observation = g.Op("Where", g.Op("Less", g.observation, g.integer(0)), g.integer(count), g.observation)
	}
	if spec.SeesTime {
		g.time = g.Input("time", onnx.Int64)
	}
	if spec.SeesReturn {
		g.soFar = g.Input("return", onnx.Float)
	}
	if config.Allowed {
		g.allowed = g.Input("allowed", onnx.Bool, spec.Action.Count)
	}
	return g
}

func (g *graph) discreteOutputs(probabilities onnx.Value) {
	probabilities = g.Cast(probabilities, onnx.Float)
	g.Output("probabilities", probabilities, onnx.Float, g.spec.Action.Count)
	flat := onnx.Attributes{"keepdims": 0}
	sound := g.Op("Greater", g.OpWith("ReduceSum", flat, probabilities, g.integers(1)), g.single(0))
	likeliest := g.OpWith("ArgMax", onnx.Attributes{"axis": 1, "keepdims": 0}, probabilities)
	g.Output("action", g.Op("Where", sound, likeliest, g.integer(-1)), onnx.Int64)
}

// probabilities returns rows x actions. Each case mirrors that policy's actor.
func (g *graph) probabilities(p Policy) onnx.Value {
	switch p := p.(type) {
	case *fixed:
		if p.spec.Observation.Count == 0 {
			return g.restrict(g.rows(p.probabilities, g.everyRow(0)))
		}
		return g.restrict(g.rows(p.probabilities, g.observation))
	case *tabular:
		if g.allowed == "" {
			return g.rows(p.probabilities, g.tabularRow(p))
		}
		return g.choose(g.rows(p.logits, g.tabularRow(p)), p.noiseless)
	case *network:
		return g.choose(g.Cast(g.forward(p), g.real), p.noiseless)
	case *plan:
		return g.plan(p)
	case *Mixture:
		sum := g.number(0)
		for i, part := range p.parts {
			sum = g.Op("Add", sum, g.Op("Mul", g.probabilities(part), g.number(p.shares[i])))
		}
		return sum
	case *exploring:
		base := g.probabilities(p.base)
		even := g.normalise(g.Cast(g.Op("Greater", base, g.number(0)), g.real))
		return g.Op("Add", g.Op("Mul", base, g.number(1-p.share)), g.Op("Mul", even, g.number(p.share)))
	case *tilted:
		return g.normalise(g.Op("Mul", g.probabilities(p.base), g.Op("Max", g.probabilities(p.guide), g.number(leastTilt))))
	}
	g.err = fmt.Errorf("a policy of type %T has no ONNX form", p)
	return ""
}

// choose is the softmax of the allowed logits, or without noise an even share for the largest.
func (g *graph) choose(logits onnx.Value, noiseless bool) onnx.Value {
	if g.allowed != "" {
		logits = g.Op("Where", g.allowed, logits, g.number(math.Inf(-1)))
	}
	if !noiseless {
		return g.restrict(g.Op("Softmax", logits))
	}
	top := g.OpWith("GatherElements", onnx.Attributes{"axis": 1}, logits, g.OpWith("ArgMax", onnx.Attributes{"axis": 1}, logits))
	return g.restrict(g.Cast(g.Op("Equal", logits, top), g.real))
}

// restrict renormalises over the allowed actions.
func (g *graph) restrict(weights onnx.Value) onnx.Value { return g.normalise(g.mask(weights)) }

func (g *graph) mask(weights onnx.Value) onnx.Value {
	if g.allowed == "" {
		return weights
	}
	return g.Op("Mul", weights, g.Cast(g.allowed, g.real))
}

func (g *graph) normalise(weights onnx.Value) onnx.Value {
	return g.Op("Div", weights, g.total(weights))
}
func (g *graph) total(weights onnx.Value) onnx.Value {
	return g.Op("ReduceSum", weights, g.integers(1))
}

// rows picks from a table that has a number for each action in each of its rows.
func (g *graph) rows(table []float64, indexes onnx.Value) onnx.Value {
	width := g.spec.Action.Count
	return g.Op("Gather", onnx.Constant(&g.Graph, g.real, table, len(table)/width, width), indexes)
}

// everyRow returns n for each row of the inputs.
func (g *graph) everyRow(n int) onnx.Value {
	return g.Op("Expand", g.integer(n), g.Op("Gather", g.Op("Shape", g.observation), g.integers(0)))
}

func (g *graph) number(x float64) onnx.Value { return onnx.Constant(&g.Graph, g.real, []float64{x}) }
func (g *graph) single(x float64) onnx.Value {
	return onnx.Constant(&g.Graph, onnx.Float, []float64{x})
}
func (g *graph) integer(n int) onnx.Value { return onnx.Constant(&g.Graph, onnx.Int64, []int{n}) }

func (g *graph) singles(list ...float64) onnx.Value {
	return onnx.Constant(&g.Graph, onnx.Float, list, len(list))
}

func (g *graph) integers(list ...int) onnx.Value {
	return onnx.Constant(&g.Graph, onnx.Int64, list, len(list))
}
