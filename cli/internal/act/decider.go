package act

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// decider says what a policy does at one step after another.
type decider struct {
	policy.Spec
	actor policy.Actor

	// These are the distribution at the latest step. What the policy lacks is nil.
	probabilities, mean, deviation []float64

	parts []*decider // of a mixture on a box
}

func newDecider(p policy.Policy) *decider {
	d := &decider{Spec: p.Spec(), actor: p.Actor()}
	if _, ok := d.actor.(policy.Chooser); ok && d.Action.Count > 0 {
		d.probabilities = make([]float64, d.Action.Count)
	} else if _, ok := d.actor.(policy.Gaussian); ok && d.Action.Dim() > 0 {
		d.mean, d.deviation = make([]float64, d.Action.Dim()), make([]float64, d.Action.Dim())
	} else if mixture, ok := p.(*policy.Mixture); ok {
		parts, _ := mixture.Parts()
		for _, part := range parts {
			d.parts = append(d.parts, newDecider(part))
		}
	}
	return d
}

// decide sets the distribution at a step, and returns an action that is clipped to the box.
// That is drawn from r, or is the likeliest if r is nil.
func (d *decider) decide(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	action, err := d.likeliest(step)
	if err == nil && r != nil {
		action, err = d.actor.Act(step, r)
	}
	action.Vector = slices.Clone(action.Vector)
	for j, x := range action.Vector {
		action.Vector[j] = min(max(x, d.Action.Low[j]), d.Action.High[j])
	}
	return action, err
}

// likeliest takes the first of tied actions. For a mixture on a box it takes the densest
// of its parts' answers, and for a uniform density the middle.
func (d *decider) likeliest(step *env.TimeStep) (best env.Action, err error) {
	switch {
	case d.probabilities != nil:
		err = d.actor.(policy.Chooser).Probabilities(step, d.probabilities)
		return env.Action{Index: floats.MaxIdx(d.probabilities)}, err
	case d.mean != nil:
		err = d.actor.(policy.Gaussian).Moments(step, d.mean, d.deviation)
		return env.Action{Vector: d.mean}, err
	case d.parts == nil:
		for j, low := range d.Action.Low {
			best.Vector = append(best.Vector, low/2+d.Action.High[j]/2)
		}
		return best, nil
	}
	top := math.Inf(-1)
	for _, part := range d.parts {
		action, err := part.likeliest(step)
		if err != nil {
			return best, err
		}
		density, err := d.actor.LogProbability(step, action)
		if err != nil {
			return best, err
		}
		if density >= top {
			best, top = action, density
		}
	}
	return best, nil
}
