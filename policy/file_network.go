package policy

import (
	"errors"
	"fmt"
	"slices"
)

type networkFile struct {
	Time    bool        `json:"time,omitempty"`
	Return  bool        `json:"return,omitempty"`
	Centres []number    `json:"centres,omitempty"`
	Spreads []number    `json:"spreads,omitempty"`
	OneHot  matrix      `json:"one_hot,omitempty"`
	Layers  []layerFile `json:"layers"`

	LogDeviations []number `json:"log_deviations,omitempty"`

	linear bool // as the file's kind says
}

type layerFile struct {
	Weights matrix   `json:"weights,omitempty"`
	Biases  []number `json:"biases"`
}

func (p *network) encode() (string, any) {
	f := networkFile{
		Time: p.spec.SeesTime, Return: p.spec.SeesReturn,
		Centres: convert[number](p.centres), Spreads: convert[number](p.spreads),

		LogDeviations: convert[number](own(p, p.parameters)),
	}
	rest := p.parameters
	take := func(n int) (part []float64) {
		part, rest = rest[:n], rest[n:]
		return part
	}
	in, units := p.shape.Inputs, p.shape.Units
	f.OneHot = toMatrix(take(p.shape.Indexes*units[0]), units[0])
	for _, out := range units {
		f.Layers, in = append(f.Layers, layerFile{toMatrix(take(in*out), max(in, 1)), convert[number](take(out))}), out
	}
	if len(units) == 1 {
		return "linear", f
	}
	return "mlp", f
}

func (f networkFile) decode(spec Spec) (Policy, error) {
	if len(f.Layers) == 0 || f.linear != (len(f.Layers) == 1) {
		return nil, fmt.Errorf("the policy has %d layers; a linear policy has 1, and an mlp has more", len(f.Layers))
	}
	spec.SeesTime, spec.SeesReturn = f.Time, f.Return
	var hidden []int
	for _, l := range f.Layers[:len(f.Layers)-1] {
		hidden = append(hidden, len(l.Biases))
	}
	p, err := newNetworkForm(spec, hidden)
	if err != nil {
		return nil, err
	}
	p.centres, p.spreads = convert[float64](f.Centres), convert[float64](f.Spreads)
	switch n := len(p.centres); {
	case n != len(p.spreads) || n != 0 && n != p.count():
		return nil, fmt.Errorf("the policy has %d centres and %d spreads for %d inputs", n, len(p.spreads), p.count())
	case n > 0 && slices.Min(p.spreads) <= 0:
		return nil, errors.New("the policy's spreads must be above 0")
	}
	parameters, err := f.OneHot.flatten("one_hot", spec.Observation.Count, p.shape.Units[0])
	if err != nil {
		return nil, err
	}
	in := p.shape.Inputs
	for i, out := range p.shape.Units {
		rows := out
		if in == 0 {
			rows = 0
		}
		weights, err := f.Layers[i].Weights.flatten(fmt.Sprintf("layers[%d].weights", i), rows, in)
		if err != nil {
			return nil, err
		}
		if got := len(f.Layers[i].Biases); got != out {
			return nil, fmt.Errorf("layers[%d].biases has %d numbers, but the policy's spaces need %d", i, got, out)
		}
		parameters = append(append(parameters, weights...), convert[float64](f.Layers[i].Biases)...)
		in = out
	}
	if got, want := len(f.LogDeviations), spec.Action.Dim(); got != want {
		return nil, fmt.Errorf("log_deviations has %d numbers, but the policy's spaces need %d", got, want)
	}
	return p.WithParameters(append(parameters, convert[float64](f.LogDeviations)...))
}
