package envtest_test

import (
	"context"
	"errors"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// walk is a sound environment, with hooks that break it. Action 0 rests, and 1
// moves on with chance 1/2. It starts in cell 0 or 1, and ends in cell 5.
type walk struct {
	cell, time int
	stream     *rng.Stream
	vector     [1]float64
	carried    int // for the hooks

	spec         func(*walk, *env.Spec)
	reset, after func(*walk, *env.TimeStep)
	fail         func(*walk) error
}

const goal = 5

func (w *walk) Spec() env.Spec {
	s := env.Spec{
		Observation: env.Space{Count: goal + 1, Low: []float64{0}, High: []float64{goal}},
		Action:      env.Discrete(2), Horizon: 30, Discount: 1,
	}
	if w.spec != nil {
		w.spec(w, &s)
	}
	return s
}

func (w *walk) Reset(r *rng.Stream, step *env.TimeStep) error {
	w.stream, w.cell, w.time = r, r.IntN(2), 0
	w.show(step)
	if w.reset != nil {
		w.reset(w, step)
	}
	return nil
}

func (w *walk) Step(a env.Action, step *env.TimeStep) error {
	if w.time++; w.stream.Float64() < 0.5 && a.Index == 1 {
		w.cell++
	}
	step.Reward, step.Terminated = -1, w.cell == goal
	w.show(step)
	if w.after != nil {
		w.after(w, step)
	}
	if w.fail != nil {
		return w.fail(w)
	}
	return nil
}

func (w *walk) show(step *env.TimeStep) {
	w.vector[0] = float64(w.cell)
	step.Observation = env.Observation{Index: w.cell, Vector: w.vector[:]}
}

// modelled is a walk with its model.
type modelled struct {
	walk
	starts  []env.Start
	edit    func(state int, move []env.Transition) // changes the outcomes of action 1
	observe func(state int, step *env.TimeStep)
}

func (m *modelled) States() int { return goal + 1 }

func (m *modelled) Starts() []env.Start {
	if m.starts != nil {
		return m.starts
	}
	return []env.Start{{State: 0, Probability: 0.5}, {State: 1, Probability: 0.5}}
}

func (m *modelled) Transitions(_, state, action int) []env.Transition {
	if action == 0 {
		return []env.Transition{{Next: state, Probability: 1, Reward: -1}}
	}
	move := []env.Transition{
		{Next: state, Probability: 0.5, Reward: -1},
		{Next: state + 1, Probability: 0.5, Reward: -1, Terminated: state+1 == goal},
	}
	if m.edit != nil {
		m.edit(state, move)
	}
	return move
}

func (m *modelled) Observe(_, state int, step *env.TimeStep) {
	step.Observation = env.Observation{Index: state, Vector: []float64{float64(state)}}
	if m.observe != nil {
		m.observe(state, step)
	}
}

// batched is a walk with slots.
type batched struct {
	walk
	slots [20]walk
	slot  func(int) int
}

func (b *batched) Slots() int { return len(b.slots) }

func (b *batched) Advance(calls []env.Call) (err error) {
	for _, call := range calls {
		if w := &b.slots[b.slot(call.Slot)]; call.Reset != nil {
			err = w.Reset(call.Reset, call.Step)
		} else {
			err = w.Step(call.Action, call.Step)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// vectored is a walk with lanes.
type vectored struct {
	walk
	lanes  [20]walk
	meddle func(v *vectored, lane int, c *env.Columns) // after the lane's reset
	alter  func(*env.TimeStep)                         // after the lane's step
}

func (v *vectored) ResetAll(lanes []int, c *env.Columns) (err error) {
	for _, i := range lanes {
		if err = errors.Join(err, v.lanes[i].Reset(&c.EnvStreams[i], &c.Steps[i])); v.meddle != nil {
			v.meddle(v, i, c)
		}
	}
	return err
}

func (v *vectored) StepAll(lanes []int, c *env.Columns) (err error) {
	for _, i := range lanes {
		if err = errors.Join(err, v.lanes[i].Step(c.Actions[i], &c.Steps[i])); v.alter != nil {
			v.alter(&c.Steps[i])
		}
	}
	return err
}

// copies returns a factory of copies of e.
func copies[T any, P interface {
	*T
	env.Env
}](e T) env.Factory {
	return func(context.Context) (env.Env, error) {
		made := e
		return P(&made), nil
	}
}
