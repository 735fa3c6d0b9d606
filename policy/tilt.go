package policy

import "github.com/riskgym/riskgym/env"

// leastTilt is the least factor from a guide, since underflow must not remove an action.
const leastTilt = 1e-100

type tilted struct {
	spec  Spec
	base  Policy
	guide Trainable
}

// Tilt returns the policy whose probabilities are proportional to the product of
// base's and guide's. Its parameters are the guide's. It never does what base
// never does, and with a uniform guide it is base, whatever base looks at.
func Tilt(base Policy, guide Trainable) (Trainable, error) {
	if err := checkChoosers(base, guide); err != nil {
		return nil, err
	}
	spec, err := jointSpec(base, guide)
	if err != nil {
		return nil, err
	}
	return &tilted{spec, base, guide}, nil
}

func (p *tilted) Spec() Spec            { return p.spec }
func (p *tilted) Parameters() []float64 { return p.guide.Parameters() }
func (p *tilted) encode() (string, any) { return "tilted", encodeCompound(nil, p) }
func (p *tilted) components() []Policy  { return []Policy{p.base, p.guide} }

func (p *tilted) WithParameters(parameters []float64) (Trainable, error) {
	guide, err := p.guide.WithParameters(parameters)
	if err != nil {
		return nil, err
	}
	return &tilted{p.spec, p.base, guide}, nil
}

func (p *tilted) Actor() Actor {
	base, guide := p.base.Actor().(Chooser), p.guide.Actor().(Chooser)
	factors := scratch(p.spec.Action.Count)
	return newListingActor(p, func(step *env.TimeStep, into []float64) error {
		if err := base.Probabilities(step, into); err != nil {
			return err
		}
		if err := guide.Probabilities(step, factors); err != nil {
			return err
		}
		total := 0.0
		for a := range into {
			into[a] *= max(factors[a], leastTilt)
			total += into[a]
		}
		for a := range into {
			into[a] /= total
		}
		return nil
	})
}

// Gradient asks the guide g about every action at each step, since
//
//	grad log p(a) = grad log g(a) - sum over b of p(b) grad log g(b).
func (p *tilted) Gradient(batch *env.Trajectories, weights []float64) ([]float64, error) {
	if err := checkWeights(batch, weights); err != nil {
		return nil, err
	}
	const chunk = 1 << 12 // steps of the guide's batch
	var (
		all    env.Trajectories
		shares []float64
		step   env.TimeStep
	)
	gradient := make([]float64, len(p.guide.Parameters()))
	flush := func() error {
		all.End(&step)
		part, err := p.guide.Gradient(&all, shares)
		for i, g := range part {
			gradient[i] += g
		}
		all.Clear()
		shares = shares[:0]
		return err
	}
	actor, probabilities := p.Actor().(Chooser), make([]float64, p.spec.Action.Count)
	readsVector := p.guide.Spec().Observation.Dim() > 0
	for i, weight := range weights {
		if weight == 0 {
			continue
		}
		if len(shares) >= max(chunk, len(gradient)) {
			if err := flush(); err != nil {
				return nil, err
			}
		}
		taken := batch.At(i, &step)
		if err := actor.Probabilities(&step, probabilities); err != nil {
			return nil, err
		}
		probabilities[taken.Index]--
		for a, excess := range probabilities {
			if excess != 0 {
				all.Add(&step, env.Action{Index: a}, readsVector)
				shares = append(shares, -weight*excess)
			}
		}
	}
	if len(shares) == 0 {
		return gradient, nil
	}
	return gradient, flush()
}
