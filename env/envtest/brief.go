package envtest

import (
	"context"
	"errors"
	"time"

	"github.com/riskgym/riskgym/env"
)

// briefly keeps a replay to some 800 calls, where a run makes tens of thousands, or to a
// few long episodes. The first is recorded to its end if it can be, as much is paid only there.
var briefly = recording{calls: 256, first: 2000, later: 128, time: 250 * time.Millisecond, firstTime: time.Second}

// briefSlots are enough to show shared state, and a copy may be costly to make.
const briefSlots = 2

// Replay is a brief form of the replays of [Run], cheap enough to come before every run.
// It records a few episodes on a new instance, and plays them again in another order
// and, if that is an [env.Batch], side by side. The second instance may be nil. Given
// one, it also tells "randomness" from a "reset-leak", and looks for "shared-state".
//
// It returns the first finding, or nil. A call that fails is a finding of the kind
// "error". It neither closes the instances nor watches for a hang.
func Replay(ctx context.Context, first, second env.Env) (*Finding, error) {
	c := &checker{config: DefaultConfig(), spec: first.Spec(), slots: briefSlots}
	err := c.replayBriefly(ctx, first, second)
	if f, ok := errors.AsType[*fault](err); ok && ctx.Err() == nil {
		return new(c.finding(f)), nil
	}
	return nil, ctx.Err()
}

func (c *checker) replayBriefly(ctx context.Context, first, second env.Env) error {
	traces, err := c.record(ctx, first, briefly)
	if err == nil && second != nil {
		err = c.inOrder(ctx, traces, second)
	}
	if err == nil {
		err = c.inReverse(ctx, traces, first)
	}
	if err == nil && second != nil {
		err = c.interleave(ctx, traces, first, second)
	}
	if batch, ok := first.(env.Batch); ok && err == nil && batch.Slots() > 1 {
		err = c.replayBatch(ctx, traces, batch, kindBatch, "Advance")
	}
	return err
}

type checkingKey struct{}

// Checking reports whether ctx is one that [Run] gave to a factory. A factory that
// works around an environment's faults should then let them show.
func Checking(ctx context.Context) bool { return ctx.Value(checkingKey{}) != nil }
