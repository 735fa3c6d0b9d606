// Package traffic is a queueing simulation of the signalled junction in Jie et
// al., "Stochastic Optimization in a Cumulative Prospect Theory Framework"
// (2018): four roads of two lanes each, and twelve paths between them.
//
// [New] gives it as an ordinary environment. A [Junction] runs it under a
// [Signal] and keeps every vehicle's delay, for the paper's objective: a measure
// of the delay saved against the [Fixed] signal, averaged over the paths.
package traffic

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

const (
	maxHorizon           = 2000
	minDemand, maxDemand = 0.1, 3.0
)

// Config sets the length of an episode and how busy the roads are.
type Config struct {
	Horizon int     // steps of 8 seconds during which vehicles arrive
	Demand  float64 // factor on every path's arrival rate
}

// DefaultConfig returns 800 seconds of traffic, or 372 vehicles on average.
func DefaultConfig() Config { return Config{Horizon: 100, Demand: 1} }

func (c Config) validate() error {
	switch {
	case c.Horizon < 1 || c.Horizon > maxHorizon:
		return fmt.Errorf("traffic: horizon is %d; it must be from 1 to %d", c.Horizon, maxHorizon)
	case !(c.Demand >= minDemand && c.Demand <= maxDemand):
		return fmt.Errorf("traffic: demand is %v; it must be from %v to %v", c.Demand, minDemand, maxDemand)
	}
	return nil
}

// New returns a factory of environments. An action is the phase that is green
// for the next 8 seconds. An observation is the eight lanes' queues, and then
// the seconds for which each of the four phases has been red. A reward is minus
// the step's seconds of waiting over the episode's expected number of vehicles,
// so the mean return is minus the mean delay.
func New(config Config) (env.Factory, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	return func(context.Context) (env.Env, error) { return newEpisode(config), nil }, nil
}

// episode is one worker's environment. The padding keeps what it writes off
// the cache lines of other workers.
type episode struct {
	_       [128]byte
	queues  queues
	shown   [lanes + phases]float64
	horizon int
	left    int     // steps until the horizon; 0 outside an episode
	cost    float64 // of one vehicle waiting for one slot
	_       [128]byte
}

func newEpisode(config Config) *episode {
	e := &episode{horizon: config.Horizon}
	expected := 0.0
	for lane := range lanes {
		e.queues.first[lane] = config.Demand * layout[lane].rate
		e.queues.either[lane] = config.Demand * layout[lane].total()
		expected += e.queues.either[lane] * float64(config.Horizon*stepSlots)
	}
	e.cost = slotSeconds / expected
	return e
}

// Spec implements [env.Env].
func (e *episode) Spec() env.Spec {
	const size = lanes + phases
	return env.Spec{
		Observation: env.Box(make([]float64, size), slices.Repeat([]float64{math.Inf(1)}, size)),
		Action:      env.Discrete(phases), Horizon: e.horizon, Discount: 1,
	}
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.queues.reset(r)
	e.left = e.horizon
	e.observe(step)
	return nil
}

// Step implements [env.Env]. The last step also pays for all the waiting that
// is still to come, so that nothing is gained by leaving a lane unserved.
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if e.left == 0 {
		return env.ErrEpisodeOver
	}
	if uint(a.Index) >= phases {
		return fmt.Errorf("traffic: action %d is out of range; it must be from 0 to %d", a.Index, phases-1)
	}
	waited := e.queues.step(a.Index, true)
	if e.left--; e.left == 0 {
		for time := e.horizon; e.queues.waiting > 0; time++ {
			waited += e.queues.step(fixedPhase(time), false)
		}
	}
	step.Reward, step.Terminated = float64(-waited)*e.cost, e.left == 0
	e.observe(step)
	return nil
}

func (e *episode) observe(step *env.TimeStep) {
	for lane := range lanes {
		e.shown[lane] = float64(e.queues.length(lane))
	}
	for phase, until := range e.queues.greenUntil {
		e.shown[lanes+phase] = float64(e.queues.slot-until) * slotSeconds
	}
	step.Observation, step.Allowed = env.Observation{Vector: e.shown[:]}, nil
}
