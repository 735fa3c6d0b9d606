// Package cartpole is the problem of balancing a pole on a cart, with the
// constants, rewards and ends of Gymnasium's CartPole-v1.
package cartpole

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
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
	return func(context.Context) (env.Env, error) { return &episode{horizon: config.Horizon}, nil }, nil
}

// episode is one worker's environment. The padding keeps what it writes off
// the cache lines of other workers.
type episode struct {
	_       [128]byte
	horizon int
	own     cart   // of Reset and Step
	lanes   []cart // of ResetAll and StepAll
	_       [128]byte
}

// cart is the state of one episode.
type cart struct {
	state [4]float64
	shown [4]float64 // a copy, so that no caller can move the cart
	left  int        // steps until the horizon; 0 outside an episode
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
	e.own.reset(e.horizon, r, step)
	return nil
}

// Step implements [env.Env].
func (e *episode) Step(a env.Action, step *env.TimeStep) error { return e.own.step(a, step) }

// ResetAll implements [env.Vector].
func (e *episode) ResetAll(lanes []int, c *env.Columns) error {
	if len(e.lanes) < len(c.Steps) {
		e.lanes = make([]cart, len(c.Steps))
	}
	for _, i := range lanes {
		e.lanes[i].reset(e.horizon, &c.EnvStreams[i], &c.Steps[i])
	}
	return nil
}

// StepAll implements [env.Vector].
func (e *episode) StepAll(lanes []int, c *env.Columns) error {
	if len(e.lanes) < len(c.Steps) {
		return env.ErrEpisodeOver
	}
	for _, i := range lanes {
		if err := e.lanes[i].step(c.Actions[i], &c.Steps[i]); err != nil {
			return err
		}
	}
	return nil
}

func (c *cart) reset(horizon int, r *rng.Stream, step *env.TimeStep) {
	for i := range c.state {
		c.state[i] = startSpread * (2*r.Float64() - 1)
	}
	c.left = horizon
	c.observe(step)
}

func (c *cart) step(a env.Action, step *env.TimeStep) error {
	if c.left == 0 {
		return env.ErrEpisodeOver
	}
	if uint(a.Index) > 1 {
		return fmt.Errorf("cartpole: action %d is out of range; it must be 0 or 1", a.Index)
	}
	c.move(push * float64(2*a.Index-1))
	c.left--
	fell := math.Abs(c.state[0]) > maxPosition || math.Abs(c.state[2]) > maxAngle
	step.Reward, step.Terminated, step.Truncated = 1, fell, c.left == 0 && !fell
	if fell {
		c.left = 0
	}
	c.observe(step)
	return nil
}

// move takes one explicit Euler step of the frictionless equations of motion.
func (c *cart) move(force float64) {
	const lever = poleMass * halfLength / mass
	velocity, spin := c.state[1], c.state[3]
	sin, cos := math.Sincos(c.state[2])
	drive := force/mass + lever*spin*spin*sin
	angular := (gravity*sin - drive*cos) / (halfLength*4/3 - lever*cos*cos)
	c.state[0] += tick * velocity
	c.state[1] += tick * (drive - lever*angular*cos)
	c.state[2] += tick * spin
	c.state[3] += tick * angular
}

func (c *cart) observe(step *env.TimeStep) {
	c.shown = c.state
	step.Observation, step.Allowed = env.Observation{Vector: c.shown[:]}, nil
}
