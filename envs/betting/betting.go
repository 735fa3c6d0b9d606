// Package betting is a game of a few favourable bets, each for a share of the
// player's tokens.
//
// Staking everything each time is best on average, and usually ends in ruin.
// The best plan for CVaR depends on the tokens won so far and the rounds left.
package betting

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/copies"
	"github.com/riskgym/riskgym/rng"
)

// parts is the number of equal parts into which a stake divides the tokens.
const parts = 8

// Config describes the game.
type Config struct {
	Tokens  float64 // at the start
	PWin    float64 // chance of winning a bet
	Horizon int     // rounds
}

// DefaultConfig returns six rounds from 16 tokens, with an 80% chance of a win.
func DefaultConfig() Config { return Config{Tokens: 16, PWin: 0.8, Horizon: 6} }

// New returns a factory of environments. The observation is a vector that holds
// the tokens. Action k, from 0 to 8, stakes k/8 of them, which wins as much or is
// lost. The reward is the change, so a return is the last tokens less the first.
// The environments implement [env.Vector].
func New(config Config) (env.Factory, error) {
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("betting: %w", err)
	}
	return func(context.Context) (env.Env, error) { return config.newEpisode(), nil }, nil
}

func (c Config) validate() error {
	switch {
	case !(c.Tokens > 0) || math.IsInf(c.Tokens, 0):
		return fmt.Errorf("tokens is %v; it must be positive and finite", c.Tokens)
	case !(c.PWin >= 0 && c.PWin <= 1):
		return fmt.Errorf("pwin is %v; it must be a probability, in [0, 1]", c.PWin)
	case c.Horizon < 1 || c.Horizon > env.MaxHorizon:
		return fmt.Errorf("horizon is %d; it must be from 1 to %d", c.Horizon, env.MaxHorizon)
	case math.IsInf(math.Ldexp(c.Tokens, c.Horizon), 0):
		return fmt.Errorf("the tokens can overflow within a horizon of %d; lower horizon or tokens", c.Horizon)
	}
	return nil
}

// episode is one worker's environment. The padding keeps what it writes off
// the cache lines of other workers.
type episode struct {
	_ [128]byte
	copies.Lanes
	config Config
	stream *rng.Stream
	tokens float64
	shown  [1]float64 // a copy, so that no caller can change the tokens
	left   int        // rounds; 0 outside an episode
	_      [128]byte
}

func (c Config) newEpisode() env.Env { return &episode{config: c, Lanes: copies.Of(c.newEpisode)} }

// Spec implements [env.Env].
func (e *episode) Spec() env.Spec {
	return env.Spec{
		Observation: env.Box([]float64{0}, []float64{math.Ldexp(e.config.Tokens, e.config.Horizon)}),
		Action:      env.Discrete(parts + 1), Horizon: e.config.Horizon, Discount: 1,
	}
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.tokens, e.left = r, e.config.Tokens, e.config.Horizon
	e.observe(step)
	return nil
}

// Step implements [env.Env]. It always draws one random number, so that two
// policies on the same stream win the same rounds.
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if e.left == 0 {
		return env.ErrEpisodeOver
	}
	if uint(a.Index) > parts {
		return fmt.Errorf("betting: action %d is out of range; it must be from 0 to %d", a.Index, parts)
	}
	change := float64(a.Index) / parts * e.tokens
	if e.stream.Float64() >= e.config.PWin {
		change = 0 - change // not -change, which would make a negative zero
	}
	e.tokens += change
	e.left--
	if e.tokens == 0 {
		e.left = 0
	}
	step.Reward, step.Terminated, step.Truncated = change, e.left == 0, false
	e.observe(step)
	return nil
}

func (e *episode) observe(step *env.TimeStep) {
	e.shown[0] = e.tokens
	step.Observation, step.Allowed = env.Observation{Vector: e.shown[:]}, nil
}
