package envtest

import (
	"context"
	"errors"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// maxSlots keeps the slots few enough that each serves several episodes.
const maxSlots = 8

// replayBatch replays the episodes side by side. The calls come in any order,
// mix resets with steps, and leave some slots waiting. A fault is of the given
// kind, and the method is what the environment's author knows the calls as.
func (c *checker) replayBatch(ctx context.Context, traces []trace, batch env.Batch, kind, method string) error {
	c.ran(kind)
	c.enter("Slots", place{})
	slots := batch.Slots()
	if slots < 1 {
		return place{}.faultf(kindBatch, "Slots is %d; it must be at least 1", slots)
	}
	r := rng.New(c.config.Seed, 4)
	plays := make([]*play, min(slots, c.slots))
	running := func(p *play) bool { return p != nil && !p.replayed(traces) }
	for next := 0; next < len(traces) || slices.ContainsFunc(plays, running); {
		if err := c.interrupted(ctx); err != nil {
			return err
		}
		var calls []env.Call
		var moved []*play
		for i := range plays {
			if r.IntN(4) == 0 || !running(plays[i]) && next == len(traces) {
				continue
			}
			if !running(plays[i]) {
				plays[i], next = c.newPlay(batch, next), next+1
			}
			call := plays[i].next()
			if call.Slot = i; i == len(plays)-1 {
				call.Slot = slots - 1
			}
			plays[i].slot = call.Slot
			calls, moved = slices.Insert(calls, r.IntN(len(calls)+1), call), append(moved, plays[i])
		}
		if len(calls) == 0 {
			continue
		}
		c.enter(method, moved[0].place)
		if err := batch.Advance(calls); err != nil {
			return blame(err, moved).faultf(kind, "%s failed where Reset and Step did not: %w", method, err)
		}
		for _, p := range moved {
			p.settle()
		}
		for _, p := range plays {
			if p == nil {
				continue
			}
			if err := p.compare(traces, kind); err != nil {
				return err
			}
		}
	}
	return nil
}

// blame returns the play whose slot an error of Advance names, or else the first.
func blame(err error, moved []*play) *play {
	var named interface{ Slot() int }
	for _, p := range moved {
		if errors.As(err, &named) && named.Slot() == p.slot {
			return p
		}
	}
	return moved[0]
}
