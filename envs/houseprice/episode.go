package houseprice

import (
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// episode is one worker's environment. The padding keeps what it writes off
// the cache lines of other workers.
type episode struct {
	_ [128]byte
	market
	stream       *rng.Stream
	running      bool
	rises, falls int
	vector       [2]float64

	// The model has its own buffers, so that asking it disturbs no episode.
	modelVector [2]float64
	outcomes    [2]env.Transition
	_           [128]byte
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.running, e.rises, e.falls = r, true, 0, 0
	e.observe(0, 0, &e.vector, step)
	return nil
}

// Step implements [env.Env].
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if !e.running {
		return env.ErrEpisodeOver
	}
	switch a.Index {
	case Wait:
		rise := 0
		if e.stream.Float64() >= e.config.PDown {
			rise = 1
		}
		e.rises += rise
		e.falls += 1 - rise
		step.Reward, step.Terminated = e.waited(e.rises, e.falls)
	case Buy:
		step.Reward, step.Terminated = -e.price(e.rises, e.falls), true
	default:
		return fmt.Errorf("houseprice: action %d is out of range; it must be 0 (wait) or 1 (buy)", a.Index)
	}
	e.running = !step.Terminated
	e.observe(e.rises, e.falls, &e.vector, step)
	return nil
}

// waited returns the reward of a wait that led to the given moves, and whether
// it forced the purchase.
func (e *episode) waited(rises, falls int) (reward float64, forced bool) {
	if rises+falls == e.config.Horizon {
		return -e.config.Holding - e.price(rises, falls), true
	}
	return -e.config.Holding, false
}

// States implements [env.Model].
func (e *episode) States() int { return e.config.Horizon + 1 }

// Starts implements [env.Model].
func (e *episode) Starts() []env.Start { return []env.Start{{State: 0, Probability: 1}} }

// Transitions implements [env.Model].
func (e *episode) Transitions(t, state, action int) []env.Transition {
	rises, falls := moves(min(t, e.config.Horizon-1), state)
	if action == Buy {
		return append(e.outcomes[:0], env.Transition{
			Next: rises, Probability: 1, Reward: -e.price(rises, falls), Terminated: true,
		})
	}
	outcomes := e.outcomes[:0]
	for rise, p := range [2]float64{e.config.PDown, 1 - e.config.PDown} {
		if p > 0 {
			reward, forced := e.waited(rises+rise, falls+1-rise)
			outcomes = append(outcomes, env.Transition{
				Next: rises + rise, Probability: p, Reward: reward, Terminated: forced,
			})
		}
	}
	return outcomes
}

// Observe implements [env.Model], for a house that is not yet bought.
func (e *episode) Observe(t, state int, step *env.TimeStep) {
	rises, falls := moves(min(t, e.config.Horizon), state)
	e.observe(rises, falls, &e.modelVector, step)
}

// moves splits t waits into rises and falls. A state with more rises than
// waits cannot be reached, and stands for the nearest that can.
func moves(t, state int) (rises, falls int) {
	rises = min(state, t)
	return rises, t - rises
}
