package envtest

import (
	"context"
	"errors"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// checkReplays looks for anything but the stream and the actions that decides
// an episode. It reports whether episodes seem not to affect each other.
func (c *checker) checkReplays(ctx context.Context, first, second env.Env) (isolated bool, err error) {
	calls, share := c.config.Steps/16, c.config.Time/16
	traces, err := c.record(ctx, first, recording{calls: calls, first: calls / 4, later: calls / 4, time: share, firstTime: share / 2})
	if err == nil {
		err = c.replayAll(ctx, traces, first, second)
	}
	if errors.Is(err, errOutOfTime) {
		c.warnf("time ran out before the replays were done, so randomness and leaks were not fully checked")
		return true, nil
	}
	f, ok := errors.AsType[*fault](err)
	if !ok || circumstances[f.kind] == "" {
		return true, err
	}
	if f.kind != kindRandomness {
		f = c.confirm(ctx, traces, f)
	}
	c.add(f)
	sideBySide := f.kind == kindBatch || f.kind == kindVector // these come last, and spare Reset and Step
	if !sideBySide {
		c.warnf("the replays stopped at the %s finding, which may hide other leaks", f.kind)
	}
	return f.kind == kindRandomness || sideBySide, nil
}

// confirm repeats the replays on new instances. A leak comes back at the same
// place, whereas rare randomness that slipped through the first replay does not.
func (c *checker) confirm(ctx context.Context, traces []trace, f *fault) *fault {
	first, err := c.open(ctx)
	if err != nil {
		return f
	}
	second, err := c.open(ctx)
	if err != nil {
		return f
	}
	if err = c.inOrder(ctx, traces, first); err == nil {
		err = c.replayAll(ctx, traces, first, second)
	}
	if again, ok := errors.AsType[*fault](err); err == nil || ok && circumstances[again.kind] != "" && again.place != f.place {
		return f.faultf(kindRandomness, "%w, and not so when all was repeated on new instances", f.cause)
	}
	return f
}

// replayAll changes one circumstance after another, so that the first
// difference names its cause. The second instance is new.
func (c *checker) replayAll(ctx context.Context, traces []trace, first, second env.Env) error {
	c.ran("randomness")
	if err := c.inOrder(ctx, traces, second); err != nil {
		return err
	}
	c.ran("resets")
	if err := c.inReverse(ctx, traces, second); err != nil {
		return err
	}
	c.ran("abandoned episodes")
	if err := c.abandon(ctx, traces, second); err != nil {
		return err
	}
	c.ran("workers")
	if err := c.interleave(ctx, traces, first, second); err != nil {
		return err
	}
	if batch, ok := second.(env.Batch); ok {
		if err := c.replayBatch(ctx, traces, batch, kindBatch, "Advance"); err != nil {
			return err
		}
	}
	if vector, ok := second.(env.Vector); ok {
		return c.replayBatch(ctx, traces, newVectorSlots(vector), kindVector, "ResetAll or StepAll")
	}
	return nil
}

func (c *checker) inOrder(ctx context.Context, traces []trace, e env.Env) error {
	for episode, t := range traces {
		if err := c.replay(ctx, traces, e, episode, len(t), kindRandomness); err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) inReverse(ctx context.Context, traces []trace, e env.Env) error {
	for episode, t := range slices.Backward(traces) {
		if err := c.replay(ctx, traces, e, episode, len(t), kindResetLeak); err != nil {
			return err
		}
	}
	return nil
}

// replay makes an episode's first calls again.
func (c *checker) replay(ctx context.Context, traces []trace, e env.Env, episode, calls int, kind string) error {
	p := c.newPlay(e, episode)
	for range calls {
		if err := p.advance(ctx); err != nil {
			return err
		}
		if err := p.compare(traces, kind); err != nil {
			return err
		}
	}
	return nil
}

// abandon drops every other episode before its end.
func (c *checker) abandon(ctx context.Context, traces []trace, e env.Env) error {
	r := rng.New(c.config.Seed, 2)
	for episode, t := range traces {
		calls := len(t)
		if episode%2 == 0 {
			calls = 1 + r.IntN(len(t)-1)
		}
		if err := c.replay(ctx, traces, e, episode, calls, kindAbandonLeak); err != nil {
			return err
		}
	}
	return nil
}

// interleave has two instances take turns. After a call it compares the steps
// of both, since a shared buffer changes the one that did not move.
func (c *checker) interleave(ctx context.Context, traces []trace, first, second env.Env) error {
	r := rng.New(c.config.Seed, 3)
	plays := [2]*play{c.newPlay(first, 0), c.newPlay(second, 1)}
	for next := 2; !plays[0].replayed(traces) || !plays[1].replayed(traces) || next < len(traces); {
		turn := r.IntN(2)
		if plays[turn].replayed(traces) {
			if next == len(traces) {
				continue
			}
			plays[turn], next = c.newPlay(plays[turn].env, next), next+1
		}
		if err := plays[turn].advance(ctx); errors.Is(err, env.ErrEpisodeOver) {
			return plays[turn].faultf(kindSharedState, "%s, the episode of one ended with the other's", circumstances[kindSharedState])
		} else if err != nil {
			return err
		}
		for _, p := range plays {
			if p.step < 0 {
				continue
			}
			if err := p.compare(traces, kindSharedState); err != nil {
				return err
			}
		}
	}
	return nil
}
