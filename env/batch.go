package env

import "github.com/riskgym/riskgym/rng"

// Batch is implemented by an environment whose every call is a costly round
// trip, such as one in another process. It runs several episodes side by side,
// one in each slot. Results are the same as from Reset and Step.
type Batch interface {
	Env

	// Slots returns the most episodes that it runs at once.
	Slots() int

	// Advance carries out the calls, which are for distinct slots. An error
	// that is about one of them may say which, with a method Slot() int.
	Advance(calls []Call) error
}

// Call is a Reset or a Step in one slot of a [Batch].
type Call struct {
	Slot   int
	Reset  *rng.Stream // starts a new episode; nil steps the running one
	Action Action

	// Step is filled in as by Reset or Step. Its slices stay valid until the
	// slot's next call.
	Step *TimeStep
}
