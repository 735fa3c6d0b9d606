package policy

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// uniformBox has the same density all over a box. A component of width 0 has no
// part in the density.
type uniformBox struct {
	box        env.Space
	logDensity float64
}

func newUniformBox(box env.Space) (Policy, error) {
	if err := box.Validate(); err != nil {
		return nil, fmt.Errorf("the action space: %w", err)
	}
	if box.Dim() == 0 || box.Count > 0 {
		return nil, fmt.Errorf("a uniform density needs a box of actions, but they are %s", box)
	}
	p := &uniformBox{box: box}
	for j, low := range box.Low {
		high := box.High[j]
		if !isBound(low) || !isBound(high) {
			return nil, fmt.Errorf("a uniform policy needs bounded actions, but component %d runs from %v to %v; use a Gaussian policy, such as linear, or a saved one", j, low, high)
		}
		if high > low {
			p.logDensity -= math.Log(high - low)
		}
	}
	return p, nil
}

// uniformFile is the stored form, which has no parameters.
type uniformFile struct{}

func (uniformFile) decode(spec Spec) (Policy, error) { return newUniformBox(spec.Action) }

func (p *uniformBox) Spec() Spec            { return Spec{Action: p.box} }
func (p *uniformBox) encode() (string, any) { return "uniform", uniformFile{} }
func (p *uniformBox) Actor() Actor          { return &uniformBoxActor{p, scratch(p.box.Dim())} }

type uniformBoxActor struct {
	*uniformBox
	action []float64
}

func (a *uniformBoxActor) Act(_ *env.TimeStep, r *rng.Stream) (env.Action, error) {
	for j, low := range a.box.Low {
		a.action[j] = min(low+(a.box.High[j]-low)*r.Float64(), a.box.High[j])
	}
	return env.Action{Vector: a.action}, nil
}

func (a *uniformBoxActor) LogProbability(_ *env.TimeStep, action env.Action) (float64, error) {
	if err := checkVector(action, a.box.Dim()); err != nil {
		return math.Inf(-1), err
	}
	for j, x := range action.Vector {
		if x < a.box.Low[j] || x > a.box.High[j] {
			return math.Inf(-1), nil
		}
	}
	return a.logDensity, nil
}
