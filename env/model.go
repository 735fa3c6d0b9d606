package env

// Model is implemented by an environment with discrete actions that can list
// its transitions. A state is a number in [0, States()), and need not equal the
// observation's index. The time t is the number of actions taken so far.
//
// Callers do not change the slices that they get, and use them only until
// their next call to the same method.
type Model interface {
	Env

	// States returns the number of states.
	States() int

	// Starts returns the states in which an episode can begin.
	Starts() []Start

	// Transitions returns the outcomes of an allowed action. Their
	// probabilities sum to 1, and a next state may appear more than once.
	Transitions(t, state, action int) []Transition

	// Observe sets step's Observation and Allowed, as Reset or Step would.
	Observe(t, state int, step *TimeStep)
}

// Stationary is implemented by a [Model] that can say that its transitions and
// observations ignore the time, so that callers need ask only once.
type Stationary interface {
	Stationary() bool
}

// Start is a first state with its probability.
type Start struct {
	State       int
	Probability float64
}

// Transition is one outcome of an action.
type Transition struct {
	Next        int
	Probability float64
	Reward      float64
	Terminated  bool
}
