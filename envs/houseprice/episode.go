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
	own    buyer   // of Reset and Step
	lanes  []buyer // of ResetAll and StepAll

	// The model has its own buffers, so that asking it disturbs no episode.
	modelVector [2]float64
	outcomes    [2]env.Transition
	_           [128]byte
}

// buyer is the state of one episode.
type buyer struct {
	left   int // waits until the purchase is forced; 0 outside an episode
	level  int // the observation's index
	vector [2]float64
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream = r
	e.start(&e.own, step)
	return nil
}

// Step implements [env.Env].
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	switch b := &e.own; {
	case a.Index == Wait && b.left > 0:
		if e.wait(b, e.stream.Uint64(), step); b.left == 0 {
			e.force(b, step)
		}
	case a.Index == Buy && b.left > 0:
		e.buy(b, step)
	default:
		return b.refuse(a.Index)
	}
	return nil
}

// ResetAll implements [env.Vector].
func (e *episode) ResetAll(lanes []int, c *env.Columns) error {
	if len(e.lanes) < len(c.Steps) {
		e.lanes = make([]buyer, len(c.Steps))
	}
	for _, i := range lanes {
		e.start(&e.lanes[i], &c.Steps[i])
	}
	return nil
}

// StepAll implements [env.Vector].
func (e *episode) StepAll(lanes []int, c *env.Columns) error {
	steps := c.Steps
	if len(e.lanes) < len(steps) {
		return env.ErrEpisodeOver
	}
	buyers, actions, streams := e.lanes[:len(steps)], c.Actions[:len(steps)], c.EnvStreams[:len(steps)]
	for _, i := range lanes {
		b, step := &buyers[i], &steps[i]
		switch action := actions[i].Index; {
		case action == Wait && b.left > 0:
			if e.wait(b, streams[i].Uint64(), step); b.left == 0 {
				e.force(b, step)
			}
		case action == Buy && b.left > 0:
			e.buy(b, step)
		default:
			return b.refuse(action)
		}
	}
	return nil
}

func (m *market) start(b *buyer, step *env.TimeStep) {
	*b = buyer{left: m.config.Horizon, level: m.config.Horizon}
	step.Observation = env.Observation{Index: b.level, Vector: b.vector[:]}
}

// wait moves the price by 64 random bits. It updates the observation that start set
// up, in place, as building it anew took longer than the rest of the step.
func (m *market) wait(b *buyer, random uint64, step *env.TimeStep) {
	move := &m.moves[(m.fallsBelow-1-random>>11)>>63] // a branch would be mispredicted
	b.level += move.level
	b.left--
	b.vector[0] += move.vector[0]
	b.vector[1] += move.vector[1]
	step.Observation.Index, step.Reward = b.level, m.waitReward
}

// force adds the purchase to the last wait.
func (m *market) force(b *buyer, step *env.TimeStep) {
	step.Reward, step.Terminated = m.waitReward-m.currentPrice(b), true
}

func (m *market) buy(b *buyer, step *env.TimeStep) {
	step.Reward, step.Terminated = -m.currentPrice(b), true
	b.left = 0
}

// refuse says why an action cannot be taken.
func (b *buyer) refuse(action int) error {
	if b.left == 0 {
		return env.ErrEpisodeOver
	}
	return fmt.Errorf("houseprice: action %d is out of range; it must be 0 (wait) or 1 (buy)", action)
}

func (m *market) currentPrice(b *buyer) float64 {
	rises := (b.level - b.left) >> 1
	return m.price(rises, m.config.Horizon-b.left-rises)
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
