package policy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// LinearConfig says what a linear policy sees besides the observation.
type LinearConfig struct {
	Time, Return bool
}

// MLPConfig describes a multilayer perceptron with tanh units.
type MLPConfig struct {
	Hidden       []int  // units in each hidden layer
	Time, Return bool   // whether it also sees the time and the return so far
	Seed         uint64 // for the first weights
}

// DefaultMLPConfig returns two hidden layers of 32 units.
func DefaultMLPConfig() MLPConfig { return MLPConfig{Hidden: []int{32, 32}} }

// NewLinear returns a policy whose outputs are affine in its inputs: the
// observation's vector, or a one-hot of its index if it has none. It takes the
// scale of its inputs from [Calibrate].
//
// For discrete actions the outputs are the logits of a softmax, which starts
// uniform. For a box they are the mean of a Gaussian, in half-widths from the
// box's centre, where it starts. Each component has a learned deviation that is
// the same in every state: half a half-width at first, and at least a hundredth.
func NewLinear(problem env.Spec, config LinearConfig) (Trainable, error) {
	return newNetwork(problem, MLPConfig{Time: config.Time, Return: config.Return})
}

// NewMLP is like [NewLinear], with hidden layers before the outputs.
func NewMLP(problem env.Spec, config MLPConfig) (Trainable, error) {
	if len(config.Hidden) == 0 {
		return nil, errors.New("an mlp policy needs a hidden layer; without one, use a linear policy")
	}
	return newNetwork(problem, config)
}

// network is affine layers with tanh between them, and a head that turns the
// last layer's outputs into actions. A linear policy has one layer.
type network struct {
	inputs
	head   head
	layers []layer

	// The parameters begin with the weights of the one-hot, if there is one: a
	// row for each index, which is added to the first layer. The layers follow,
	// and then those of the head.
	parameters []float64
	size       int

	tapes *tapeCache[*networkTape]
}

// layer locates a row of weights for each output, and then the biases.
type layer struct{ in, out, start int }

func (l layer) weights(all []float64) []float64 { return all[l.start:][:l.in*l.out] }
func (l layer) biases(all []float64) []float64  { return all[l.start+l.in*l.out:][:l.out] }

// oneHot returns the part of a parameter-shaped slice that belongs to an index.
func (p *network) oneHot(all []float64, index int) []float64 {
	return all[index*p.layers[0].out:][:p.layers[0].out]
}

// own returns the part of a parameter-shaped slice that belongs to the head.
func (p *network) own(all []float64) []float64 {
	last := p.layers[len(p.layers)-1]
	return all[last.start+(last.in+1)*last.out:]
}

func newNetwork(problem env.Spec, config MLPConfig) (Trainable, error) {
	spec := Spec{Observation: indexOnly(problem.Observation), Action: problem.Action, SeesTime: config.Time, SeesReturn: config.Return}
	if problem.Observation.Dim() > 0 {
		spec.Observation = env.Box(problem.Observation.Low, problem.Observation.High)
	}
	p, err := newNetworkForm(spec, config.Hidden)
	if err != nil {
		return nil, err
	}
	// Hidden units start with inputs of about unit variance, and the last layer at 0.
	p.parameters = make([]float64, p.size)
	copy(p.own(p.parameters), p.head.start())
	r := rng.New(config.Seed, 0x6d6c70)
	draw := func(into []float64, deviation float64) {
		for i := range into {
			into[i] = deviation * r.NormFloat64()
		}
	}
	for i, l := range p.layers[:len(p.layers)-1] {
		fanIn := float64(l.in)
		if i == 0 && spec.Observation.Count > 0 {
			fanIn++
			draw(p.parameters[:l.start], 1/math.Sqrt(fanIn))
		}
		draw(l.weights(p.parameters), 1/math.Sqrt(fanIn))
		draw(l.biases(p.parameters), 0.1)
	}
	return p, nil
}

// newNetworkForm returns a network that has all but its parameters.
func newNetworkForm(spec Spec, hidden []int) (*network, error) {
	if (spec.Observation.Count > 0) == (spec.Observation.Dim() > 0) {
		return nil, errors.New("a linear or mlp policy reads either an index or a vector")
	}
	if len(hidden) > maxHiddenLayers {
		return nil, fmt.Errorf("the policy has %d hidden layers, and the limit is %d", len(hidden), maxHiddenLayers)
	}
	for _, units := range hidden {
		if units < 1 || units > maxHiddenUnits {
			return nil, fmt.Errorf("a hidden layer has %d units; it needs at least 1, and the limit is %d", units, maxHiddenUnits)
		}
	}
	head, err := newHead(spec.Action)
	if err != nil {
		return nil, err
	}
	p := &network{inputs: inputs{spec: spec}, head: head, tapes: new(tapeCache[*networkTape])}
	widths := append(slices.Clone(hidden), head.outputs())
	if err := checkSize(spec.Observation.Count, widths[0]); err != nil {
		return nil, err
	}
	p.size = spec.Observation.Count * widths[0]
	in := p.count()
	for _, out := range widths {
		if err := checkSize(in+1, out); err != nil {
			return nil, err
		}
		p.layers = append(p.layers, layer{in, out, p.size})
		p.size, in = p.size+(in+1)*out, out
	}
	p.size += len(head.start())
	return p, checkSize(p.size)
}

func (p *network) Spec() Spec            { return p.spec }
func (p *network) Parameters() []float64 { return slices.Clone(p.parameters) }

func (p *network) WithParameters(parameters []float64) (Trainable, error) {
	if err := checkParameters(parameters, p.size); err != nil {
		return nil, err
	}
	next := *p
	next.parameters = slices.Clone(parameters)
	return &next, nil
}

func (p *network) needsCalibration() bool { return p.count() > 0 && len(p.centres) == 0 }

func (p *network) calibrate(batch *env.Trajectories) (Trainable, error) {
	next := *p
	if err := next.inputs.calibrate(batch); err != nil {
		return nil, err
	}
	return &next, nil
}

func (p *network) Actor() Actor {
	f := &forward{p, [][]float64{scratch(p.count())}}
	for _, l := range p.layers {
		f.values = append(f.values, scratch(l.out))
	}
	return p.head.actor(f)
}

// forward runs a network on one step at a time, without allocating.
type forward struct {
	net    *network
	values [][]float64 // the inputs, then the outputs of each layer
}

// run returns the last layer's outputs, valid until the next call.
func (f *forward) run(step *env.TimeStep) ([]float64, error) {
	p, x := f.net, f.values[0]
	if err := p.read(step, x); err != nil {
		return nil, err
	}
	for i, l := range p.layers {
		y := f.values[i+1]
		copy(y, l.biases(p.parameters))
		if i == 0 && p.spec.Observation.Count > 0 {
			floats.Add(y, p.oneHot(p.parameters, step.Observation.Index))
		}
		if l.in > 0 {
			gonum.Implementation{}.Dgemv(blas.NoTrans, l.out, l.in, 1, l.weights(p.parameters), l.in, x, 1, 1, y, 1)
		}
		if i < len(p.layers)-1 {
			tanhInto(y, y, 0)
		}
		x = y
	}
	return x, nil
}
