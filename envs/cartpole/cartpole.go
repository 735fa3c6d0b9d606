// Package cartpole is the problem of balancing a pole on a cart, with the
// constants, rewards and ends of Gymnasium's CartPole-v1.
package cartpole

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/copies"
	"github.com/riskgym/riskgym/rng"
)

// The apparatus, in metres, kilograms, seconds and radians.
const (
	gravity    = 9.8
	poleMass   = 0.1
	mass       = 1 + poleMass // with the cart
	halfLength = 0.5
	push       = 10.0
	tick       = 0.02

	maxPosition = 2.4
	maxAngle    = 12 * math.Pi / 180
	startSpread = 0.05
)

// Config sets the time limit.
type Config struct {
	Horizon int // steps after which an episode is truncated
}

// DefaultConfig returns CartPole-v1's limit of 500 steps.
func DefaultConfig() Config { return Config{Horizon: 500} }

// New returns a factory of environments that implement [env.Vector]. An observation
// is the cart's position and velocity, and the pole's angle and angular velocity.
// Action 0 pushes the cart left and 1 right, and every step pays 1.
func New(config Config) (env.Factory, error) {
	if config.Horizon < 1 || config.Horizon > env.MaxHorizon {
		return nil, fmt.Errorf("cartpole: horizon is %d; it must be from 1 to %d", config.Horizon, env.MaxHorizon)
	}
	return func(context.Context) (env.Env, error) { return config.newEpisode(), nil }, nil
}

// episode is one worker's environment. The padding keeps what it writes off
// the cache lines of other workers.
type episode struct {
	_ [128]byte
	copies.Lanes
	horizon int
	state   [4]float64
	shown   [4]float64 // a copy, so that no caller can move the cart
	left    int        // steps until the horizon; 0 outside an episode
	_       [128]byte
}

func (c Config) newEpisode() env.Env {
	return &episode{horizon: c.Horizon, Lanes: copies.Of(c.newEpisode)}
}

// Spec implements [env.Env]. The bounds are twice the limits, so that they hold
// the observation that ends an episode.
func (e *episode) Spec() env.Spec {
	inf := math.Inf(1)
	return env.Spec{
		Observation: env.Box([]float64{-2 * maxPosition, -inf, -2 * maxAngle, -inf}, []float64{2 * maxPosition, inf, 2 * maxAngle, inf}),
		Action:      env.Discrete(2), Horizon: e.horizon, Discount: 1,
	}
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	for i := range e.state {
		e.state[i] = startSpread * (2*r.Float64() - 1)
	}
	e.left = e.horizon
	e.observe(step)
	return nil
}

// Step implements [env.Env].
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if e.left == 0 {
		return env.ErrEpisodeOver
	}
	if uint(a.Index) > 1 {
		return fmt.Errorf("cartpole: action %d is out of range; it must be 0 or 1", a.Index)
	}
	e.move(push * float64(2*a.Index-1))
	e.left--
	fell := math.Abs(e.state[0]) > maxPosition || math.Abs(e.state[2]) > maxAngle
	step.Reward, step.Terminated, step.Truncated = 1, fell, e.left == 0 && !fell
	if fell {
		e.left = 0
	}
	e.observe(step)
	return nil
}

// move takes one explicit Euler step of the frictionless equations of motion.
func (e *episode) move(force float64) {
	const lever = poleMass * halfLength / mass
	velocity, spin := e.state[1], e.state[3]
	sin, cos := math.Sincos(e.state[2])
	drive := force/mass + lever*spin*spin*sin
	angular := (gravity*sin - drive*cos) / (halfLength*4/3 - lever*cos*cos)
	e.state[0] += tick * velocity
	e.state[1] += tick * (drive - lever*angular*cos)
	e.state[2] += tick * spin
	e.state[3] += tick * angular
}

func (e *episode) observe(step *env.TimeStep) {
	e.shown = e.state
	step.Observation, step.Allowed = env.Observation{Vector: e.shown[:]}, nil
}
