package estimates

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
)

// maxWalk is the most states and times that are visited to draw a policy.
const maxWalk = 50_000

// visits is how often a policy is expected to meet an observation, and to take
// each action there.
type visits struct {
	total   float64
	actions []float64
}

// PolicyChoices returns what a report draws of a policy: nothing unless
// observations and actions are discrete.
func PolicyChoices(ctx context.Context, s *session.Session, e session.NamedEnv, p session.NamedPolicy) []pages.Choices {
	chooser, ok := p.Policy.Actor().(policy.Chooser)
	observations, actions := e.Spec.Observation, e.Spec.Action
	if !ok || observations.Count == 0 || actions.Count == 0 || actions.Count > pages.MaxActions {
		return nil
	}
	c, met := pages.Choices{Policy: "Policy: " + p.Name.String()}, map[int]*visits{}
	var err error
	switch {
	case e.HasModel:
		err = e.Inspect(ctx, func(made env.Env) (err error) {
			if grid, ok := made.(interface{ Grid() []string }); ok && actions.Count == 4 && observations.Count <= pages.MaxCells {
				c.Grid = grid.Grid()
			}
			var steps int
			met, steps, err = walkPolicy(made.(env.Model), chooser)
			c.Note = fmt.Sprintf("Averaged over the visits to each state in the first %s", spelling.Counted(steps, "step"))
			return err
		})
		if p.Policy.Spec().SeesReturn {
			c.Note += ", at the mean return so far, so it hides how the policy reacts to luck"
		}
	case p.Policy.Spec().Observation.Dim() == 0:
		c.Note = "At the first step, with every action allowed"
		for i := 0; i < min(observations.Count, pages.MaxStates) && err == nil; i++ {
			met[i] = &visits{1, make([]float64, actions.Count)}
			err = chooser.Probabilities(&env.TimeStep{Observation: env.Observation{Index: i}}, met[i].actions)
		}
	}
	if err != nil || len(met) == 0 { // the values stand without the picture
		s.Log.WithError(err).Debug("the report leaves out the policy")
		return nil
	}
	indexes := slices.Sorted(maps.Keys(met))
	if c.Grid == nil && len(indexes) > pages.MaxStates {
		slices.SortStableFunc(indexes, func(a, b int) int { return cmp.Compare(met[b].total, met[a].total) })
		indexes = slices.Sorted(slices.Values(indexes[:pages.MaxStates]))
		c.Note += "; only the most visited states are shown"
	} else if !e.HasModel && len(indexes) < observations.Count {
		c.Note += "; only the first states are shown"
	}
	c.Note += "."
	for a := range actions.Count {
		c.Actions = append(c.Actions, actions.Label(a))
	}
	for _, i := range indexes {
		for a := range met[i].actions {
			met[i].actions[a] /= met[i].total
		}
		c.States = append(c.States, pages.StateChoice{Index: i, Name: observations.Label(i), Probabilities: met[i].actions})
	}
	return []pages.Choices{c}
}

// walkPolicy carries the probability of each state forward through the model,
// for as many steps as maxWalk allows.
func walkPolicy(model env.Model, chooser policy.Chooser) (met map[int]*visits, steps int, _ error) {
	type arrival struct{ chance, returns float64 } // returns is weighted by chance
	problem, met, now := model.Spec(), map[int]*visits{}, map[int]arrival{}
	for _, start := range model.Starts() {
		now[start.State] = arrival{chance: now[start.State].chance + start.Probability}
	}
	choice, discount := make([]float64, problem.Action.Count), 1.0
	for work := 0; len(now) > 0 && work < maxWalk && (problem.Horizon == 0 || steps < problem.Horizon); steps++ {
		next := map[int]arrival{}
		for _, state := range slices.Sorted(maps.Keys(now)) { // the order fixes the rounding
			here := now[state]
			if here.chance < 1e-12 {
				continue
			}
			step := env.TimeStep{Time: steps, Return: here.returns / here.chance}
			model.Observe(steps, state, &step)
			if err := chooser.Probabilities(&step, choice); err != nil {
				return nil, 0, err
			}
			v := met[step.Observation.Index]
			if v == nil {
				v = &visits{actions: make([]float64, len(choice))}
				met[step.Observation.Index] = v
			}
			v.total += here.chance
			for action, p := range choice {
				if v.actions[action] += here.chance * p; p == 0 {
					continue
				}
				for _, to := range model.Transitions(steps, state, action) {
					if chance, there := here.chance*p*to.Probability, next[to.Next]; !to.Terminated {
						next[to.Next] = arrival{there.chance + chance, there.returns + chance*(step.Return+discount*to.Reward)}
					}
				}
			}
		}
		work, now, discount = work+len(now), next, discount*problem.Discount
	}
	return met, steps, nil
}
