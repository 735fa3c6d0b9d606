package rollout

import (
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// simulator is any kind of environment, as lanes use it.
type simulator interface {
	// advance resets some lanes and steps others.
	advance(resets, steps []int, columns *env.Columns) error
}

// laneError is an error that names its lane, as that of an [env.Batch] may.
type laneError struct {
	error
	lane int
}

func (e laneError) Unwrap() error { return e.error }
func (e laneError) Slot() int     { return e.lane }

// vector is the simulator of an [env.Vector].
type vector struct{ env.Vector }

func (v vector) advance(resets, steps []int, c *env.Columns) (err error) {
	if len(resets) > 0 {
		err = v.ResetAll(resets, c)
	}
	if len(steps) > 0 && err == nil {
		err = v.StepAll(steps, c)
	}
	return err
}

// slots is the simulator of an [env.Batch]. Resets and steps share a round trip.
type slots struct {
	env.Batch
	calls []env.Call
}

func (s *slots) advance(resets, steps []int, c *env.Columns) error {
	calls := s.calls[:0]
	for _, i := range resets {
		calls = append(calls, env.Call{Slot: i, Reset: &c.EnvStreams[i], Step: &c.Steps[i]})
	}
	for _, i := range steps {
		calls = append(calls, env.Call{Slot: i, Action: c.Actions[i], Step: &c.Steps[i]})
	}
	s.calls = calls
	return s.Advance(calls)
}

// copies is the simulator of plain environments, one for each lane.
type copies []env.Env

func (envs copies) advance(resets, steps []int, c *env.Columns) error {
	for _, i := range resets {
		if err := envs[i].Reset(&c.EnvStreams[i], &c.Steps[i]); err != nil {
			return laneError{err, i}
		}
	}
	for _, i := range steps {
		if err := envs[i].Step(c.Actions[i], &c.Steps[i]); err != nil {
			return laneError{err, i}
		}
	}
	return nil
}

func asBatchActor(actor policy.Actor) policy.BatchActor {
	if batch, ok := actor.(policy.BatchActor); ok {
		return batch
	}
	return &oneByOne{Actor: actor}
}

// oneByOne makes a [policy.BatchActor] of a plain actor.
type oneByOne struct {
	policy.Actor
	vectors []float64 // of the actions, as the actor reuses its own
}

func (*oneByOne) BatchSize() int { return 1 }

func (a *oneByOne) ActAll(lanes []int, c *env.Columns) error {
	a.vectors = a.vectors[:0]
	for _, i := range lanes {
		action, err := a.Act(&c.Steps[i], &c.PolicyStreams[i])
		if action.Vector != nil {
			a.vectors = append(a.vectors, action.Vector...)
			action.Vector = a.vectors[len(a.vectors)-len(action.Vector):]
		}
		if c.Actions[i] = action; err == nil && c.LogProbabilities != nil {
			c.LogProbabilities[i], err = a.LogProbability(&c.Steps[i], action)
		}
		if err != nil {
			return laneError{err, i}
		}
	}
	return nil
}
