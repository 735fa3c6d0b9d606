package suite

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// process is a problem with one number for its state and one for its action, in a
// form that can be both simulated and integrated.
type process struct {
	horizon          int
	start, low, high float64 // the state is clipped to [low, high]
	action           env.Space

	move   func(t int, state, action float64, n noise) (next, reward float64, done bool)
	chance func(t int, state, action float64) float64 // of the noise's event; nil is never
	allows func(state, action float64) bool           // nil allows all
}

// noise is all that is random in a step: a standard normal number and a rare event.
type noise struct {
	normal float64
	event  bool
}

func (p *process) step(t int, state, action float64, n noise) (next, reward float64, done bool) {
	next, reward, done = p.move(t, state, action, n)
	return min(max(next, p.low), p.high), reward, done || t == p.horizon-1
}

func (p process) factory(context.Context) (env.Env, error) {
	e := &episode{process: p}
	if p.allows != nil {
		e.allowed = make([]bool, p.action.Count)
	}
	return e, nil
}

// episode simulates a process.
type episode struct {
	process
	stream  *rng.Stream // nil outside an episode
	time    int
	state   float64
	shown   [2]float64
	allowed []bool
}

func (e *episode) Spec() env.Spec {
	return env.Spec{Observation: env.Box([]float64{e.low, 0}, []float64{e.high, 1}), Action: e.action, Horizon: e.horizon, Discount: 1}
}

func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.time, e.state = r, 0, e.start
	e.observe(step)
	return nil
}

func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if e.stream == nil {
		return env.ErrEpisodeOver
	}
	action, ok := e.number(a)
	if !ok {
		return fmt.Errorf("suite: action %v is not allowed in state %v", a, e.state)
	}
	n := noise{normal: e.stream.NormFloat64()}
	n.event = e.chance != nil && e.stream.Float64() < e.chance(e.time, e.state, action)
	e.state, step.Reward, step.Terminated = e.step(e.time, e.state, action, n)
	e.time++
	if step.Terminated {
		e.stream = nil
	}
	e.observe(step)
	return nil
}

// number returns an action as a number, if it is allowed.
func (e *episode) number(a env.Action) (action float64, ok bool) {
	if e.action.Count > 0 {
		action = float64(a.Index)
		return action, a.Index >= 0 && a.Index < e.action.Count && (e.allows == nil || e.allows(e.state, action))
	}
	if len(a.Vector) != 1 {
		return 0, false
	}
	return a.Vector[0], a.Vector[0] >= e.action.Low[0] && a.Vector[0] <= e.action.High[0]
}

func (e *episode) observe(step *env.TimeStep) {
	e.shown = [2]float64{e.state, 1 - float64(e.time)/float64(e.horizon)}
	for k := range e.allowed {
		e.allowed[k] = e.allows(e.state, float64(k))
	}
	step.Observation, step.Allowed = env.Observation{Vector: e.shown[:]}, e.allowed
}
