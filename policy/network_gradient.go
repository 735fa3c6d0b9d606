package policy

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/riskgym/riskgym/env"
)

// networkTape differentiates a network on a fixed number of steps. Its matrices
// have a column for each step, so that the inner loops of products are long
// however narrow a layer is.
type networkTape struct {
	*tape
	steps  int
	inputs []float64
	feed   headFeed

	// The variables, in order: the weights and biases of each layer, then the
	// one-hot weights of each step, so the cost ignores the number of indexes,
	// then the head's parameters for each step.
	weights, biases [][]float64
	looked, own     []float64
}

// padded widens a side of 1 or 0 with zeros, since gorgonia would multiply such
// a matrix as a vector or a scalar.
func padded(n int) int { return max(n, 2) }

func (p *network) newTape(steps int) (*networkTape, error) {
	t := &networkTape{steps: steps}
	var err error
	t.tape, err = newTape(func(graph *tape) *gorgonia.Node {
		var weights, biases gorgonia.Nodes
		for _, l := range p.layers {
			w, wData := graph.variable(padded(l.out), padded(l.in))
			b, bData := graph.variable(1, padded(l.out))
			weights, t.weights = append(weights, w), append(t.weights, wData)
			biases, t.biases = append(biases, b), append(t.biases, bData)
		}
		var x *gorgonia.Node
		x, t.inputs = graph.input(padded(p.count()), steps)
		for i, l := range p.layers {
			x = gorgonia.Must(gorgonia.Mul(weights[i], x))
			if i == 0 && p.spec.Observation.Count > 0 {
				var looked *gorgonia.Node
				looked, t.looked = graph.variable(padded(l.out), steps)
				x = gorgonia.Must(gorgonia.Add(x, looked))
			}
			x = graph.activate(x, biases[i], i < len(p.layers)-1)
		}
		var own *gorgonia.Node
		width := padded(p.head.outputs())
		if len(p.own(p.parameters)) > 0 {
			own, t.own = graph.variable(steps, width)
		}
		x, t.feed = p.head.likelihood(graph, graph.transpose(x, steps, width), own)
		return x
	})
	return t, err
}

// tapeSteps returns how many of n steps a tape takes at once. A very wide
// network takes fewer, to bound the memory.
func (p *network) tapeSteps(n int) int {
	units := p.count()
	for _, l := range p.layers {
		units += l.out
	}
	return padded(min(tapeRows(n), 1<<21/units))
}

func (p *network) Gradient(batch *env.Trajectories, weights []float64) ([]float64, error) {
	if err := checkWeights(batch, weights); err != nil {
		return nil, err
	}
	gradient := make([]float64, p.size)
	// A tail measure gives most steps no weight.
	var weighted []int
	for i, weight := range weights {
		if weight != 0 {
			weighted = append(weighted, i)
		}
	}
	if p.spec.Action.Count == 1 || len(weighted) == 0 {
		return gradient, nil
	}
	p.tapes.Lock()
	defer p.tapes.Unlock()
	t, err := p.tapes.get(p.tapeSteps(len(weighted)), p.newTape)
	if err != nil {
		return nil, err
	}
	for i, l := range p.layers {
		copy(t.biases[i], l.biases(p.parameters))
		for u := range l.out {
			copy(t.weights[i][u*padded(l.in):], l.weights(p.parameters)[u*l.in:][:l.in])
		}
	}
	for chunk := range slices.Chunk(weighted, t.steps) {
		if err := p.load(t, batch, weights, chunk); err != nil {
			return nil, err
		}
		err := t.run(func(variable int, g []float64) {
			if variable < 2*len(p.layers) {
				p.layers[variable/2].add(gradient, g, variable%2 == 1)
				return
			}
			if t.own != nil && variable == len(t.variables)-1 {
				p.addOwn(gradient, g, len(chunk))
				return
			}
			for column, i := range chunk {
				into := p.oneHot(gradient, int(batch.Steps[i].Index))
				for u := range into {
					into[u] += g[u*t.steps+column]
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	if slices.ContainsFunc(gradient, func(g float64) bool { return !finite(g) }) {
		return nil, errors.New("policy: the gradient is not finite; the steps' weights or the parameters are too large")
	}
	return gradient, nil
}

// load puts the chunk's steps on the tape, and takes the weight off the rest.
func (p *network) load(t *networkTape, batch *env.Trajectories, weights []float64, chunk []int) error {
	var step env.TimeStep
	x := make([]float64, p.count())
	for j, value := range p.own(p.parameters) {
		for i := j; i < len(t.own); i += padded(p.head.outputs()) {
			t.own[i] = min(value, maxOwn)
		}
	}
	for column, i := range chunk {
		action := batch.At(i, &step)
		if err := p.read(&step, x); err != nil {
			return err
		}
		for j, value := range x {
			t.inputs[j*t.steps+column] = value
		}
		if t.looked != nil {
			for u, value := range p.oneHot(p.parameters, step.Observation.Index) {
				t.looked[u*t.steps+column] = value
			}
		}
		if err := t.feed(column, &step, action, weights[i]); err != nil {
			return err
		}
	}
	for column := len(chunk); column < t.steps; column++ {
		if err := t.feed(column, nil, env.Action{}, 0); err != nil {
			return err
		}
	}
	return nil
}

// addOwn adds the gradient of the head's parameters at each of a tape's first steps.
func (p *network) addOwn(gradient, g []float64, steps int) {
	into, width := p.own(gradient), padded(p.head.outputs())
	for j, value := range p.own(p.parameters) {
		if value > maxOwn {
			continue
		}
		for i := range steps {
			into[j] += g[i*width+j]
		}
	}
}

// add adds a tape's padded gradient of the layer's weights or biases.
func (l layer) add(gradient, g []float64, ofBiases bool) {
	if ofBiases {
		floats.Add(l.biases(gradient), g[:l.out])
		return
	}
	for u := range l.out {
		floats.Add(l.weights(gradient)[u*l.in:][:l.in], g[u*padded(l.in):][:l.in])
	}
}
