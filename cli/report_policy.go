package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/report"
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

// policyChoices returns what a report draws of a policy: nothing unless
// observations and actions are discrete.
func (s *session) policyChoices(ctx context.Context, e namedEnv, p namedPolicy) []report.Choices {
	chooser, ok := p.policy.Actor().(policy.Chooser)
	observations, actions := e.spec.Observation, e.spec.Action
	if !ok || observations.Count == 0 || actions.Count == 0 || actions.Count > report.MaxActions {
		return nil
	}
	c, met := report.Choices{Policy: "Policy: " + p.name.String()}, map[int]*visits{}
	var err error
	switch {
	case e.hasModel:
		err = e.inspect(ctx, func(made env.Env) (err error) {
			if grid, ok := made.(interface{ Grid() []string }); ok && actions.Count == 4 && observations.Count <= report.MaxCells {
				c.Grid = grid.Grid()
			}
			var steps int
			met, steps, err = walkPolicy(made.(env.Model), chooser)
			c.Note = fmt.Sprintf("Averaged over the visits to each state in the first %s", counted(steps, "step"))
			return err
		})
		if p.policy.Spec().SeesReturn {
			c.Note += ", at the mean return so far, so it hides how the policy reacts to luck"
		}
	case p.policy.Spec().Observation.Dim() == 0:
		c.Note = "At the first step, with every action allowed"
		for i := 0; i < min(observations.Count, report.MaxStates) && err == nil; i++ {
			met[i] = &visits{1, make([]float64, actions.Count)}
			err = chooser.Probabilities(&env.TimeStep{Observation: env.Observation{Index: i}}, met[i].actions)
		}
	}
	if err != nil || len(met) == 0 { // the values stand without the picture
		s.log.WithError(err).Debug("the report leaves out the policy")
		return nil
	}
	indexes := slices.Sorted(maps.Keys(met))
	if c.Grid == nil && len(indexes) > report.MaxStates {
		slices.SortStableFunc(indexes, func(a, b int) int { return cmp.Compare(met[b].total, met[a].total) })
		indexes = slices.Sorted(slices.Values(indexes[:report.MaxStates]))
		c.Note += "; only the most visited states are shown"
	} else if !e.hasModel && len(indexes) < observations.Count {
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
		c.States = append(c.States, report.StateChoice{Index: i, Name: observations.Label(i), Probabilities: met[i].actions})
	}
	return []report.Choices{c}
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
