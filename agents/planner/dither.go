package planner

import (
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// dithered is a policy with a share of its actions drawn uniformly.
type dithered struct {
	policy.Policy
	share float64
}

func (d dithered) Actor() policy.Actor {
	return &ditherer{d.Policy.Actor(), d.share, d.Spec().Action.Count}
}

type ditherer struct {
	actor   policy.Actor
	share   float64
	actions int
}

func (d *ditherer) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	if r.Float64() < d.share {
		return drawAllowed(step, d.actions, r), nil
	}
	return d.actor.Act(step, r)
}

func (d *ditherer) LogProbability(step *env.TimeStep, a env.Action) (float64, error) {
	own, err := d.actor.LogProbability(step, a)
	return math.Log((1-d.share)*math.Exp(own) + d.share*uniformChance(step, d.actions, a)), err
}

// drawAllowed draws uniformly among the allowed actions. If there are none, it
// returns one that the runner will refuse.
func drawAllowed(step *env.TimeStep, actions int, r *rng.Stream) env.Action {
	skip := r.IntN(countAllowed(step, actions))
	for action, allowed := range step.Allowed {
		if !allowed {
			continue
		}
		if skip == 0 {
			return env.Action{Index: action}
		}
		skip--
	}
	return env.Action{Index: skip}
}

// uniformChance returns the probability with which drawAllowed returns a.
func uniformChance(step *env.TimeStep, actions int, a env.Action) float64 {
	if !step.Allows(a.Index) {
		return 0
	}
	return 1 / float64(countAllowed(step, actions))
}

func countAllowed(step *env.TimeStep, actions int) int {
	for _, allowed := range step.Allowed {
		if !allowed {
			actions--
		}
	}
	return actions
}
