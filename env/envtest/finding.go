package envtest

import "fmt"

// Kind names a fault.
type Kind string

// The faults of any environment.
const (
	InvalidSpec  Kind = "invalid-spec"
	ChangingSpec Kind = "changing-spec"
	Observation  Kind = "observation"
	Reward       Kind = "reward"
	EmptyMask    Kind = "empty-mask"
	MaskLength   Kind = "mask-length"
	Endless      Kind = "endless"
	Randomness   Kind = "randomness"
	ResetLeak    Kind = "reset-leak"
	AbandonLeak  Kind = "abandon-leak"
	SharedState  Kind = "shared-state"
	Panic        Kind = "panic"
	Error        Kind = "error"
	Hang         Kind = "hang"
)

// The faults of an [env.Batch] and an [env.Model].
const (
	Batch            Kind = "batch"
	ModelInvalid     Kind = "model-invalid"
	ModelStart       Kind = "model-start"
	ModelObservation Kind = "model-observation"
	ModelMask        Kind = "model-mask"
	ModelReward      Kind = "model-reward"
	ModelTermination Kind = "model-termination"
	ModelProbability Kind = "model-probability"
)

var mends = map[Kind]string{
	InvalidSpec:  "Declare both spaces, a horizon of 0 or more, and a discount in (0, 1].",
	ChangingSpec: "Build the Spec once, from the options alone, and never write to its slices.",
	Observation:  "Keep every observation finite and inside the declared space, the last one too, or widen the space.",
	Reward:       "Look for a division by zero, a logarithm of zero or an overflow. Give a ruinous outcome a large, finite penalty.",
	EmptyMask:    "Allow at least one action, such as doing nothing, or end the episode in this state.",
	MaskLength:   "Give one entry for each discrete action, or no mask. A box of actions takes none.",
	Endless:      "Declare a horizon, or make sure that an end can be reached from every state.",
	Randomness: "Draw every random number from the stream or seed that Reset gets. " +
		"Use no global generator, clock or map order, and no global variable that outlives an episode.",
	ResetLeak: "Set every field anew in Reset, and copy what an episode changes. " +
		"A generator of your own must be seeded there too, from the stream or seed that Reset gets.",
	AbandonLeak: "Clear the state in Reset, not when an episode ends: an episode may be dropped at any step.",
	SharedState: "Give each environment its own state, buffers and generator. Keep none in a global, or in a variable that the factory captures.",
	Panic:       "Mend the code at that place. Return an error for what cannot be handled.",
	Error:       "Mend its cause. Every action in the space must be taken, unless the mask rules it out.",
	Hang:        "Look for a loop that cannot end, a wait for input, or an answer that is not flushed.",

	Batch:            "Give each slot its own state, stream and buffers, and fill in each call's Step as Reset or Step would.",
	ModelInvalid:     "List states in [0, States()), with finite rewards and probabilities that sum to 1.",
	ModelStart:       "Make Starts list every state in which Reset begins, and Observe show it as Reset does.",
	ModelObservation: "Make Transitions list every state that Step reaches, and Observe show it as Step does.",
	ModelMask:        "Make Observe set the same mask as Reset and Step.",
	ModelReward:      "Make Transitions list the same undiscounted reward as Step.",
	ModelTermination: "Mark a transition Terminated just when Step does, and truncate only at the declared horizon.",
	ModelProbability: "Make the listed probabilities those with which Reset and Step draw, best by computing both in one place.",
}

// Finding is a fault, and the place where it first showed.
type Finding struct {
	Kind    Kind   `json:"kind"`
	Seed    uint64 `json:"seed"`
	Episode int    `json:"episode"` // from 0; its Reset got rng.New(Seed, 0, Episode)
	Step    int    `json:"step"`    // actions taken; 0 at Reset and before it
	Problem string `json:"problem"`
	Mend    string `json:"mend"`
}

// String gives the finding on one line.
func (f Finding) String() string {
	return fmt.Sprintf("%s (seed %d, episode %d, step %d): %s. %s", f.Kind, f.Seed, f.Episode, f.Step, f.Problem, f.Mend)
}

// fault is a finding that ends the check that met it.
type fault struct {
	place
	kind  Kind
	cause error
}

type place struct{ episode, step int }

func (f *fault) Error() string { return f.cause.Error() }
func (f *fault) Unwrap() error { return f.cause }

func (p place) faultf(kind Kind, format string, args ...any) *fault {
	return &fault{p, kind, fmt.Errorf(format, args...)}
}
