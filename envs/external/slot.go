package external

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
)

// slot holds one episode, and what its TimeStep points to.
type slot struct {
	running, masked bool
	round           uint64 // in which it was last called
	seed            uint64 // that the program got
	steps           int    // requested since the reset
	vector          []float64
	allowed         []bool
}

// slotError is a fault in the episode of one slot.
type slotError struct {
	error
	slot int
}

func (e slotError) Unwrap() error { return e.error }

// Slot lets the caller of Advance name the episode.
func (e slotError) Slot() int { return e.slot }

// entryError is a fault in a reply's entry, counting the resets and then the steps.
type entryError struct {
	error
	entry int
}

// call returns the call that an entry of a reply answers.
func (e *remote) call(entry int) *env.Call {
	if entry < len(e.resets) {
		return e.resets[entry]
	}
	return e.steps[entry-len(e.resets)]
}

// fail ends the program over a faulty reply. If the fault is in one entry, or the
// program's own error names a slot of the request, it says which episode that is.
func (e *remote) fail(message []byte, cause error) error {
	at := -1
	var own struct{ Slot *int }
	if fault, ok := errors.AsType[entryError](cause); ok {
		at = e.call(fault.entry).Slot
	} else if json.Unmarshal(message, &own) == nil && own.Slot != nil {
		at = *own.Slot
	}
	if at < 0 || at >= len(e.slots) || e.slots[at].round != e.round {
		return e.process.Fail(cause)
	}
	s := &e.slots[at]
	when := "at its reset"
	if s.steps > 0 {
		when = fmt.Sprintf("at action %d after its reset", s.steps)
	}
	return slotError{e.process.Fail(fmt.Errorf("slot %d, %s with the seed %d: %w", at, when, s.seed, cause)), at}
}
