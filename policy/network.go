package policy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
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
	head  head
	shape nn.Shape

	parameters []float64 // the shape's, and then the head's own
	size       int
	noiseless  bool

	// These are the parameters as they are computed with.
	rounded []float32
	layers  *nn.Network

	tapes *tapeCache[*nn.Tape]
}

// own returns the part of a network's parameters that belongs to its head.
func own[T any](p *network, all []T) []T { return all[p.size-len(p.head.start()):] }

func newNetwork(problem env.Spec, config MLPConfig) (Trainable, error) {
	spec := Spec{Observation: indexOnly(problem.Observation), Action: problem.Action, SeesTime: config.Time, SeesReturn: config.Return}
	if problem.Observation.Dim() > 0 {
		spec.Observation = env.Box(problem.Observation.Low, problem.Observation.High)
		spec.Observation.Features = problem.Observation.Features
	}
	p, err := newNetworkForm(spec, config.Hidden)
	if err != nil {
		return nil, err
	}
	return p.WithParameters(append(p.shape.Start(rng.New(config.Seed, 0x6d6c70).NormFloat64), p.head.start()...))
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
	p := &network{inputs: inputs{spec: spec}, head: head, tapes: new(tapeCache[*nn.Tape])}
	p.shape = nn.Shape{Indexes: spec.Observation.Count, Inputs: p.count(), Units: append(slices.Clone(hidden), head.outputs())}
	if err := checkSize(p.shape.Indexes, p.shape.Units[0]); err != nil {
		return nil, err
	}
	in := p.count()
	for _, out := range p.shape.Units {
		if err := checkSize(in+1, out); err != nil {
			return nil, err
		}
		in = out
	}
	p.size = p.shape.Size() + len(head.start())
	return p, checkSize(p.size)
}

func (p *network) Spec() Spec            { return p.spec }
func (p *network) Parameters() []float64 { return slices.Clone(p.parameters) }

func (p *network) WithParameters(parameters []float64) (Trainable, error) {
	if err := checkParameters(parameters, p.size); err != nil {
		return nil, err
	}
	next := *p
	next.noiseless = false
	next.parameters, next.rounded = slices.Clone(parameters), make([]float32, p.size)
	for i, x := range parameters {
		next.rounded[i] = float32(max(min(x, maxRounded), -maxRounded))
	}
	next.layers = nn.NewNetwork(p.shape, next.rounded)
	return &next, nil
}

// maxRounded bounds the parameters so that no layer's sum overflows a float32.
const maxRounded = 1e30

// Scales returns the centre and spread of each input: the observation's vector, then
// the time and the return so far. There are none before calibration.
func (p *network) Scales() (centres, spreads []float64) {
	return slices.Clone(p.centres), slices.Clone(p.spreads)
}

// WithScales returns the network with the same parameters and other scales.
func (p *network) WithScales(centres, spreads []float64) Trainable {
	next := *p
	next.centres, next.spreads = slices.Clone(centres), slices.Clone(spreads)
	return &next
}

func (p *network) needsCalibration() bool { return p.count() > 0 && len(p.centres) == 0 }

func (p *network) calibrate(batch *env.Trajectories) (Trainable, error) {
	next := *p
	if err := next.inputs.calibrate(batch); err != nil {
		return nil, err
	}
	return &next, nil
}
