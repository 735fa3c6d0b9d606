package policy

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

type exploring struct {
	base  Policy
	share float64
}

// Explore returns the policy that follows base, except that in a share of its
// steps it picks uniformly among the actions that base might take there.
func Explore(base Policy, share float64) (Policy, error) {
	if !(share >= 0 && share <= 1) {
		return nil, fmt.Errorf("the share of exploring steps is %v; it must be in [0, 1]", share)
	}
	if err := checkChoosers(base); err != nil {
		return nil, err
	}
	if _, err := jointSpec(base); err != nil {
		return nil, err
	}
	return &exploring{base, share}, nil
}

func (p *exploring) Spec() Spec { return p.base.Spec() }

func (p *exploring) components() []Policy { return []Policy{p.base} }

func (p *exploring) encode() (string, any) {
	return "exploring", encodeCompound([]float64{p.share}, p)
}

func (p *exploring) Actor() Actor {
	base := p.base.Actor().(Chooser)
	return newListingActor(p, func(step *env.TimeStep, into []float64) error {
		if err := base.Probabilities(step, into); err != nil {
			return err
		}
		possible := 0.0
		for _, probability := range into {
			if probability > 0 {
				possible++
			}
		}
		even := p.share / possible
		for a, probability := range into {
			if probability > 0 {
				into[a] = (1-p.share)*probability + even
			}
		}
		return nil
	})
}

// listingActor is a [Chooser] made from a function that lists the probabilities.
type listingActor struct {
	list          func(step *env.TimeStep, into []float64) error
	probabilities []float64
}

func newListingActor(p Policy, list func(*env.TimeStep, []float64) error) *listingActor {
	return &listingActor{list, scratch(p.Spec().Action.Count)}
}

func (a *listingActor) Probabilities(step *env.TimeStep, into []float64) error {
	return a.list(step, into[:len(a.probabilities)])
}

func (a *listingActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	err := a.list(step, a.probabilities)
	return env.Action{Index: r.Choose(a.probabilities)}, err
}

func (a *listingActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	err := a.list(step, a.probabilities)
	return math.Log(a.probabilities[action.Index]), err
}
