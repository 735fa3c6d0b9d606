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
	stream *rng.Stream
	left   int // waits until the purchase is forced; 0 outside an episode
	level  int // the observation's index
	vector [2]float64

	// The model has its own buffers, so that asking it disturbs no episode.
	modelVector [2]float64
	outcomes    [2]env.Transition
	_           [128]byte
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.left, e.level = r, e.config.Horizon, e.config.Horizon
	e.vector = [2]float64{}
	step.Observation = env.Observation{Index: e.level, Vector: e.vector[:]}
	return nil
}

// Step implements [env.Env]. It updates the observation that Reset set up, in
// place, as building it anew took longer than the rest of the step.
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if a.Index != Wait || e.left == 0 {
		return e.buy(a.Index, step)
	}
	move := &e.moves[(e.fallsBelow-1-e.stream.Uint64()>>11)>>63] // a branch would be mispredicted
	level, left := e.level+move.level, e.left-1
	e.level, e.left = level, left
	e.vector[0] += move.vector[0]
	e.vector[1] += move.vector[1]
	step.Observation.Index, step.Reward = level, e.waitReward
	if left == 0 {
		step.Reward, step.Terminated = e.waitReward-e.currentPrice(), true
	}
	return nil
}

// buy takes any step but a wait within an episode.
func (e *episode) buy(action int, step *env.TimeStep) error {
	if e.left == 0 {
		return env.ErrEpisodeOver
	}
	if action != Buy {
		return fmt.Errorf("houseprice: action %d is out of range; it must be 0 (wait) or 1 (buy)", action)
	}
	step.Reward, step.Terminated = -e.currentPrice(), true
	e.left = 0
	return nil
}

func (e *episode) currentPrice() float64 {
	rises := (e.level - e.left) >> 1
	return e.price(rises, e.config.Horizon-e.left-rises)
}

// waited returns the reward of a wait that led to the given moves, and whether
// it forced the purchase.
func (e *episode) waited(rises, falls int) (reward float64, forced bool) {
	if rises+falls == e.config.Horizon {
		return e.waitReward - e.price(rises, falls), true
	}
	return e.waitReward, false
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
	for i := range e.modelVector {
		e.modelVector[i] = float64(falls)*e.moves[0].vector[i] + float64(rises)*e.moves[1].vector[i]
	}
	step.Observation = env.Observation{Index: rises - falls + e.config.Horizon, Vector: e.modelVector[:]}
	step.Allowed = nil
}

// moves splits t waits into rises and falls. A state with more rises than
// waits cannot be reached, and stands for the nearest that can.
func moves(t, state int) (rises, falls int) {
	rises = min(state, t)
	return rises, t - rises
}
