// Package singlestate is a problem of one step, in which each action pays its
// own reward. It is the smallest case in which a rare action decides the tail.
package singlestate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// Config describes the actions.
type Config struct {
	Rewards []float64 // one for each action
	Noise   float64   // standard deviation of normal noise added to the reward
}

// DefaultConfig returns four actions, one of them ruinous, and no noise.
func DefaultConfig() Config {
	return Config{Rewards: []float64{-50, -1, 0.05, 0.1}}
}

// New returns a factory of environments. Without noise they implement
// [env.Model] and [env.Stationary].
func New(config Config) (env.Factory, error) {
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("singlestate: %w", err)
	}
	config.Rewards = slices.Clone(config.Rewards)
	return func(context.Context) (env.Env, error) {
		if config.Noise > 0 {
			return &episode{config: config}, nil
		}
		return &model{episode{config: config}}, nil
	}, nil
}

func (c Config) validate() error {
	if len(c.Rewards) == 0 {
		return errors.New("rewards is empty; give one for each action")
	}
	for action, reward := range c.Rewards {
		if math.IsNaN(reward) || math.IsInf(reward, 0) {
			return fmt.Errorf("the reward of action %d is %v; rewards must be finite", action, reward)
		}
	}
	if !(c.Noise >= 0) || math.IsInf(c.Noise, 0) {
		return fmt.Errorf("noise is %v; it must be a standard deviation, finite and not negative", c.Noise)
	}
	return nil
}

// episode is one worker's environment. The padding keeps what it writes off
// the cache lines of other workers.
type episode struct {
	_       [128]byte
	config  Config
	stream  *rng.Stream
	running bool
	_       [128]byte
}

// Spec implements [env.Env].
func (e *episode) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(len(e.config.Rewards)), Horizon: 1, Discount: 1}
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.running = r, true
	observe(step)
	return nil
}

// Step implements [env.Env].
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if !e.running {
		return env.ErrEpisodeOver
	}
	if a.Index < 0 || a.Index >= len(e.config.Rewards) {
		return fmt.Errorf("singlestate: action %d is out of range; it must be from 0 to %d", a.Index, len(e.config.Rewards)-1)
	}
	step.Reward, step.Terminated, e.running = e.config.Rewards[a.Index], true, false
	if e.config.Noise > 0 {
		step.Reward += float64(e.config.Noise * e.stream.NormFloat64())
	}
	observe(step)
	return nil
}

func observe(step *env.TimeStep) { step.Observation, step.Allowed = env.Observation{}, nil }

// model is an episode without noise, whose outcomes can be listed.
type model struct{ episode }

// States implements [env.Model].
func (*model) States() int { return 1 }

// Starts implements [env.Model].
func (*model) Starts() []env.Start { return []env.Start{{State: 0, Probability: 1}} }

// Transitions implements [env.Model].
func (m *model) Transitions(_, _, action int) []env.Transition {
	return []env.Transition{{Probability: 1, Reward: m.config.Rewards[action], Terminated: true}}
}

// Observe implements [env.Model].
func (*model) Observe(_, _ int, step *env.TimeStep) { observe(step) }

// Stationary implements [env.Stationary].
func (*model) Stationary() bool { return true }
