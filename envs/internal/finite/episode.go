package finite

import (
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/copies"
	"github.com/riskgym/riskgym/rng"
)

// padding is the number of float64 values that keep what one worker writes
// off the cache lines of another.
const padding = 16

// Episode is one worker's environment. It implements [env.Model],
// [env.Stationary] and [env.Vector].
type Episode struct {
	_ [padding]float64
	Process
	copies.Lanes
	stream *rng.Stream
	state  int
	left   int // steps until the horizon; 0 outside an episode

	// The model has its own buffer, so that asking it disturbs no episode.
	vector, modelVector []float64
	_                   [padding]float64
}

// Episode returns a new environment that runs the process.
func (p *Process) Episode() Episode {
	e := Episode{Process: *p, Lanes: copies.Of(func() env.Env { return new(p.Episode()) })}
	if p.dim > 0 {
		buffer := make([]float64, 2*(padding+p.dim))[padding:]
		e.vector, e.modelVector = buffer[:p.dim:p.dim], buffer[p.dim:2*p.dim:2*p.dim]
	}
	return e
}

// Reset implements [env.Env].
func (e *Episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.left = r, e.spec.Horizon
	e.state = e.draw(e.start, r.Uint64()).Next
	e.observe(e.state, e.vector, step)
	return nil
}

// Step implements [env.Env]. It always draws one random number, so that two
// policies on the same stream stay in step.
func (e *Episode) Step(a env.Action, step *env.TimeStep) error {
	if e.left == 0 {
		return env.ErrEpisodeOver
	}
	if uint(a.Index) >= uint(e.actions) {
		return e.refuse(a.Index)
	}
	outcomes := e.pairs[e.state*e.actions+a.Index]
	if outcomes.guides == 0 {
		return e.refuse(a.Index)
	}
	t := e.draw(outcomes, e.stream.Uint64())
	left := e.left - 1
	step.Reward, step.Terminated, step.Truncated = t.Reward, t.Terminated, left == 0 && !t.Terminated
	if t.Terminated {
		left = 0
	}
	e.state, e.left = t.Next, left
	e.observe(t.Next, e.vector, step)
	return nil
}

func (e *Episode) refuse(action int) error {
	if action < 0 || action >= e.actions {
		return fmt.Errorf("%s: action %d is out of range; it must be from 0 to %d", e.name, action, e.actions-1)
	}
	return fmt.Errorf("%s: action %q is not allowed in state %q",
		e.name, e.spec.Action.Label(action), e.spec.Observation.Label(e.state))
}

// Observe implements [env.Model].
func (e *Episode) Observe(_, state int, step *env.TimeStep) { e.observe(state, e.modelVector, step) }
