package envtest

import (
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// vectorSlots offers the lanes of a vector as slots, so that one replay checks both.
type vectorSlots struct {
	env.Vector
	columns env.Columns
	owners  [maxSlots]*env.TimeStep // the steps that the lanes stand for
}

func newVectorSlots(v env.Vector) *vectorSlots {
	return &vectorSlots{Vector: v, columns: env.Columns{
		Steps: make([]env.TimeStep, maxSlots), Actions: make([]env.Action, maxSlots),
		EnvStreams: make([]rng.Stream, maxSlots), PolicyStreams: make([]rng.Stream, maxSlots),
	}}
}

func (*vectorSlots) Slots() int { return maxSlots }

// Advance copies the steps of idle lanes in and out too, so that a write to one shows.
func (v *vectorSlots) Advance(calls []env.Call) (err error) {
	c := &v.columns
	var resets, steps []int
	for _, call := range calls {
		if v.owners[call.Slot] = call.Step; call.Reset != nil {
			c.EnvStreams[call.Slot], resets = *call.Reset, append(resets, call.Slot)
		} else {
			c.Actions[call.Slot], steps = call.Action, append(steps, call.Slot)
		}
	}
	for lane, owner := range v.owners {
		if owner != nil {
			c.Steps[lane] = *owner
		}
	}
	if len(resets) > 0 {
		err = v.ResetAll(resets, c)
	}
	if len(steps) > 0 && err == nil {
		err = v.StepAll(steps, c)
	}
	for lane, owner := range v.owners {
		if owner != nil {
			*owner = c.Steps[lane]
		}
	}
	return err
}
