package envtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/riskgym/riskgym/env"
)

var errOutOfTime = errors.New("out of time")

// checker is the state of one run.
type checker struct {
	factory   env.Factory
	config    Config
	spec      env.Spec  // a copy of the first one
	slots     int       // the most that a replay uses
	deadline  time.Time // zero for none
	instances []env.Env

	mu     sync.Mutex // guards what the supervisor reads
	call   call
	report Report
}

func (c *checker) run(ctx context.Context) error {
	c.deadline = time.Now().Add(c.config.Time)
	first, err := c.open(ctx)
	if err != nil {
		return fmt.Errorf("making the environment: %w", err)
	}
	err = c.examine(ctx, first)
	if f, ok := errors.AsType[*fault](err); ok {
		c.add(f)
		c.warnf("the checks stopped at the %s finding; mend it and check again", f.kind)
		return nil
	}
	return err
}

func (c *checker) examine(ctx context.Context, first env.Env) error {
	c.ran("spec")
	c.enter("Spec", place{})
	c.spec = first.Spec()
	for _, space := range []*env.Space{&c.spec.Observation, &c.spec.Action} {
		space.Labels, space.Low, space.High = slices.Clone(space.Labels), slices.Clone(space.Low), slices.Clone(space.High)
	}
	if err := c.spec.Validate(); err != nil {
		return &fault{kind: kindInvalidSpec, cause: err}
	}
	caveats := env.Caveats(first)
	c.update(func(r *Report) { r.Caveats.Add(caveats...) })
	second, err := c.open(ctx)
	if err != nil {
		return err
	}
	if err := c.checkSpec(second, place{}); err != nil {
		return err
	}
	c.ran("observations", "rewards", "masks")
	isolated, err := c.checkReplays(ctx, first, second)
	if err != nil {
		return err
	}
	var follower *follower
	if model, ok := second.(env.Model); ok && isolated {
		follower = newFollower(c, model)
	} else if ok {
		c.warnf("the model was not checked, since the episodes affect each other")
	}
	return c.explore(ctx, first, follower)
}

// open makes an instance, off the clock.
func (c *checker) open(ctx context.Context) (env.Env, error) {
	c.enter("the factory", place{})
	start := time.Now()
	e, err := c.factory(ctx)
	c.deadline = c.deadline.Add(time.Since(start))
	if err == nil && e == nil {
		err = errors.New("the factory returned nil")
	}
	if err != nil && len(c.instances) > 0 {
		err = place{}.faultf(kindError, "making instance %d, as each worker needs its own: %w", len(c.instances)+1, err)
	}
	if err != nil {
		return nil, err
	}
	c.instances = append(c.instances, e)
	c.update(func(r *Report) { r.Instances++ })
	return e, nil
}

func (c *checker) closeAll() {
	for _, e := range c.instances {
		if closer, ok := e.(io.Closer); ok {
			c.close(closer)
		}
	}
}

func (c *checker) close(closer io.Closer) {
	defer c.catchPanic()
	c.enter("Close", place{})
	if err := closer.Close(); err != nil {
		c.add(place{}.faultf(kindError, "Close failed: %w", err))
	}
}

// interrupted returns the reason to make no more calls, if there is one.
func (c *checker) interrupted(ctx context.Context) error {
	if ctx.Err() == nil && !c.deadline.IsZero() && time.Until(c.deadline) < 0 {
		return errOutOfTime
	}
	return ctx.Err()
}

// explore plays whole episodes until the budget is spent. The follower may be nil.
func (c *checker) explore(ctx context.Context, e env.Env, follower *follower) error {
	c.ran("endings")
	steps, ended := 0, 0
	for episode := 0; steps < c.config.Steps; episode++ {
		p := c.newPlay(e, episode)
		for !p.over() {
			if err := p.advance(ctx); errors.Is(err, errOutOfTime) {
				c.warnf("time ran out after %d of %d steps of random play", steps+max(p.step, 0), c.config.Steps)
				if ended == 0 && c.spec.Horizon == 0 {
					c.warnf("there is no horizon and no episode was seen to end, so episodes may be endless")
				}
				return nil
			} else if err != nil {
				return err
			}
			follower.follow(p)
			if c.spec.Horizon == 0 && p.step == min(c.config.EpisodeSteps, env.MaxHorizon) && !p.over() {
				c.add(p.faultf(kindEndless, "there is no horizon, and the episode has not ended after %d random actions", p.step))
				return nil
			}
		}
		steps, ended = steps+max(p.step, 1), ended+1
	}
	return c.checkSpec(e, c.current().place)
}
