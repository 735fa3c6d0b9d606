// Package env is the contract between environments and everything else.
//
// An environment implements [Env]. One that can list its transitions also
// implements [Model], which lets package exact evaluate and plan without
// sampling. One that can run many episodes at once implements [Vector] or
// [Batch]. Everything is a reward, and higher is better: a cost is a negative
// reward.
package env

import (
	"context"
	"errors"

	"github.com/riskgym/riskgym/rng"
)

// Env is a sequential decision problem. One value runs one episode at a time.
type Env interface {
	// Spec describes the problem. It is the same on every call.
	Spec() Spec

	// Reset starts an episode, and sets step's Observation and Allowed. The
	// environment keeps r, and draws all the episode's randomness from it.
	Reset(r *rng.Stream, step *TimeStep) error

	// Step takes an action, and sets step's Observation, Allowed, Reward and
	// Terminated. A step after the end is [ErrEpisodeOver], and an action
	// outside the action space is an error too.
	Step(a Action, step *TimeStep) error
}

// Factory makes one Env for each worker, or a few if there are several workers
// and the policy gains from batches. The runner closes an Env that is an
// io.Closer. The values that it returns share no mutable state.
type Factory func(context.Context) (Env, error)

// ErrEpisodeOver is the error for a step before Reset or after the end.
var ErrEpisodeOver = errors.New("env: step outside an episode; call Reset first")

// Observation is what a policy sees of the state: an index, a vector, or both,
// as the observation space says.
type Observation struct {
	Index  int
	Vector []float64 // may be reused by the environment on its next call
}

// Action is an index if the action space is discrete, and a vector if it is a
// box. An environment must not keep or change Vector.
type Action struct {
	Index  int
	Vector []float64
}

// TimeStep belongs to the caller, so a step allocates and copies nothing. The
// caller zeroes it before Reset, and passes the same one through an episode.
type TimeStep struct {
	Observation Observation
	Allowed     []bool  // one for each discrete action; nil allows all
	Reward      float64 // of the last action, undiscounted

	// Terminated says that the problem has ended, and Truncated that a time
	// limit cut it off. The runner truncates at Spec.Horizon by itself. Either
	// way the last reward counts.
	Terminated, Truncated bool

	Time   int     // actions taken so far; kept by the runner
	Return float64 // discounted sum of the rewards so far; kept by the runner
}

// Done reports whether the episode is over.
func (s *TimeStep) Done() bool { return s.Terminated || s.Truncated }

// Allows reports whether the discrete action is allowed at this step.
func (s *TimeStep) Allows(action int) bool { return s.Allowed == nil || s.Allowed[action] }
