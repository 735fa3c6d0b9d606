package envtest

import "fmt"

// The faults of any environment.
const (
	kindInvalidSpec  = "invalid-spec"
	kindChangingSpec = "changing-spec"
	kindObservation  = "observation"
	kindReward       = "reward"
	kindEmptyMask    = "empty-mask"
	kindMaskLength   = "mask-length"
	kindEndless      = "endless"
	kindRandomness   = "randomness"
	kindResetLeak    = "reset-leak"
	kindAbandonLeak  = "abandon-leak"
	kindSharedState  = "shared-state"
	kindPanic        = "panic"
	kindError        = "error"
	kindHang         = "hang"
)

// The faults of an [env.Batch], an [env.Vector] and an [env.Model].
const (
	kindBatch            = "batch"
	kindVector           = "vector"
	kindModelInvalid     = "model-invalid"
	kindModelStart       = "model-start"
	kindModelObservation = "model-observation"
	kindModelMask        = "model-mask"
	kindModelReward      = "model-reward"
	kindModelTermination = "model-termination"
	kindModelProbability = "model-probability"
)

var mends = map[string]string{
	kindInvalidSpec:  "Declare both spaces, a horizon of 0 or more, and a discount in (0, 1].",
	kindChangingSpec: "Build the Spec once, from the options alone, and never write to its slices.",
	kindObservation:  "Keep every observation finite and inside the declared space, the last one too, or widen the space.",
	kindReward:       "Look for a division by zero, a logarithm of zero or an overflow. Give a ruinous outcome a large, finite penalty.",
	kindEmptyMask:    "Allow at least one action, such as doing nothing, or end the episode in this state.",
	kindMaskLength:   "Give one entry for each discrete action, or no mask. A box of actions takes none.",
	kindEndless:      "Declare a horizon, or make sure that an end can be reached from every state.",
	kindRandomness: "Draw every random number from the stream or seed that Reset gets. " +
		"Use no global generator, clock or map order, and no global variable that outlives an episode.",
	kindResetLeak: "Set every field anew in Reset, and copy what an episode changes. " +
		"A generator of your own must be seeded there too, from the stream or seed that Reset gets.",
	kindAbandonLeak: "Clear the state in Reset, not when an episode ends: an episode may be dropped at any step.",
	kindSharedState: "Give each environment its own state, buffers and generator. Keep none in a global, or in a variable that the factory captures.",
	kindPanic:       "Mend the code at that place. Return an error for what cannot be handled.",
	kindError:       "Mend its cause. Every action in the space must be taken, unless the mask rules it out.",
	kindHang:        "Look for a loop that cannot end, a wait for input, or an answer that is not flushed.",

	kindBatch:            "Give each slot its own state, stream and buffers, and fill in each call's Step as Reset or Step would.",
	kindVector:           "Give each lane its own state and buffers, draw only from its stream, and fill in its step as Reset or Step would.",
	kindModelInvalid:     "List states in [0, States()), with finite rewards and probabilities that sum to 1.",
	kindModelStart:       "Make Starts list every state in which Reset begins, and Observe show it as Reset does.",
	kindModelObservation: "Make Transitions list every state that Step reaches, and Observe show it as Step does.",
	kindModelMask:        "Make Observe set the same mask as Reset and Step.",
	kindModelReward:      "Make Transitions list the same undiscounted reward as Step.",
	kindModelTermination: "Mark a transition Terminated just when Step does, and truncate only at the declared horizon.",
	kindModelProbability: "Make the listed probabilities those with which Reset and Step draw, best by computing both in one place.",
}

// Finding is a fault, and the place where it first showed.
type Finding struct {
	Kind    string `json:"kind"` // such as "reset-leak"; docs/checking.md lists them
	Seed    uint64 `json:"seed"`
	Episode int    `json:"episode"` // from 0; its Reset got rng.New(Seed, 0, Episode)
	Step    int    `json:"step"`    // actions taken; 0 at Reset and before it
	Problem string `json:"problem"`
	Mend    string `json:"mend"`

	// Err is the problem as an error. It wraps any that the environment returned.
	Err error `json:"-"`
}

// String gives the finding on one line.
func (f Finding) String() string {
	return fmt.Sprintf("%s (seed %d, episode %d, step %d): %s. %s", f.Kind, f.Seed, f.Episode, f.Step, f.Problem, f.Mend)
}

// fault is a finding that ends the check that met it.
type fault struct {
	place
	kind  string
	cause error
}

type place struct{ episode, step int }

func (f *fault) Error() string { return f.cause.Error() }
func (f *fault) Unwrap() error { return f.cause }

func (p place) faultf(kind, format string, args ...any) *fault {
	return &fault{p, kind, fmt.Errorf(format, args...)}
}
