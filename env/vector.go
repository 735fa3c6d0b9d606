package env

import "github.com/riskgym/riskgym/rng"

// Vector is implemented by an environment that steps many episodes in place, one
// in each lane of the columns. An episode is the same as from Reset and Step.
//
// The lanes of a call are distinct and in any order, and other lanes are left as
// they are. A ResetAll with other columns than the last drops every episode, and
// so does an error.
type Vector interface {
	Env

	// ResetAll does what Reset does, with each lane's entries of EnvStreams and Steps.
	ResetAll(lanes []int, columns *Columns) error

	// StepAll does what Step does, with each lane's entries of Actions and Steps.
	StepAll(lanes []int, columns *Columns) error
}

// Columns holds episodes that run side by side. Each slice has an entry for each
// lane. They belong to the caller, and do not move while an episode runs.
type Columns struct {
	// The slices in a lane's step stay valid until the lane's next call.
	Steps   []TimeStep
	Actions []Action

	// LogProbabilities is for those of the actions. It is nil unless they are wanted.
	LogProbabilities []float64

	// The environment and the policy draw all of an episode's randomness from
	// these, so it does not depend on its lane or on the episodes beside it.
	EnvStreams, PolicyStreams []rng.Stream
}
