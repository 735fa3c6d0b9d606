package rollout

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// Lane is where a series of episodes stands between two calls of [Runner.Continue].
// It is a plain value: from a copy, any runner with the same seed goes on alike.
type Lane struct {
	Episode int64     // the number of the one that runs, or that is next
	Actions []float64 // that it has taken, as indexes or as vectors; none if it is next

	Steps int // to take in the next call

	// Shift is added to the return so far that the policy sees, and to nothing else.
	Shift float64
}

// Workers returns how many goroutines may work at once.
func (r *Runner) Workers() int { return r.config.Workers }

// NewLanes returns n lanes of one step that start at the runner's position, or fewer if
// the factory cannot make that many environments.
func (r *Runner) NewLanes(n int) []Lane {
	for n > 1 && r.open(n) != nil {
		n /= 2
	}
	lanes := make([]Lane, n)
	for i := range lanes {
		lanes[i] = Lane{Episode: r.position + int64(i), Steps: 1}
	}
	return lanes
}

// Continue takes each lane's steps, without waiting for episodes to end. It
// takes fewer once the lanes have used up the episodes that they may start.
//
// It returns the lanes' new state, and each one's steps with their log-probabilities,
// which are valid until the next call. A lane's first episode may have begun earlier,
// and its last is unfinished if the new lane has actions; only that one has a last
// observation. The runner counts an episode when it ends.
//
// If the environments are not where the lanes say, as after a restart or another
// call, it brings them there by taking the lanes' actions again.
func (r *Runner) Continue(ctx context.Context, p policy.Policy, lanes []Lane, starts int) ([]Lane, []*env.Trajectories, error) {
	if err := cmp.Or(ctx.Err(), r.check(p, 1)); err != nil {
		return nil, nil, err
	}
	if len(lanes) == 0 || slices.ContainsFunc(lanes, func(l Lane) bool { return l.Steps < 1 }) {
		return nil, nil, errors.New("rollout: there must be a lane, and each must take a step")
	}
	inPlace := slices.EqualFunc(r.lanes, lanes, func(a, b Lane) bool { return a.Episode == b.Episode && slices.Equal(a.Actions, b.Actions) })
	if r.lanes = nil; !inPlace {
		if err := r.open(len(lanes)); err != nil {
			return nil, nil, err
		}
	}
	next, errs := slices.Clone(lanes), make([]error, len(r.groups))
	work := func(worker int) {
		for i := worker; i < len(r.groups); i += r.config.Workers {
			errs[i] = r.groups[i].proceed(ctx, p, next, starts, inPlace)
		}
	}
	var workers sync.WaitGroup
	for worker := 1; worker < min(r.config.Workers, len(r.groups)); worker++ {
		workers.Go(func() { work(worker) })
	}
	work(0)
	workers.Wait()
	if err := cmp.Or(ctx.Err(), cmp.Or(errs...)); err != nil {
		return nil, nil, err
	}
	var records []*env.Trajectories
	for _, g := range r.groups {
		records = append(records, g.records...)
	}
	for i, lane := range next {
		r.steps += int64(len(records[i].Steps))
		r.episodes += int64(len(records[i].Episodes) - min(len(lane.Actions), 1))
		r.position = max(r.position, lane.Episode+1)
	}
	r.lanes = slices.Clone(next)
	return next, records, nil
}

// open shares n lanes among groups, and makes the environments that those need.
func (r *Runner) open(n int) (err error) {
	defer catch("starting the workers", &err)
	if r.envs == nil {
		return errors.New("rollout: the runner is closed")
	}
	size := (n-1)/r.config.Workers + 1
	if batch, ok := r.envs[0][0].(env.Batch); ok {
		size = min(size, max(batch.Slots(), 1))
	}
	r.groups, r.lanes = nil, nil
	for first := 0; first < n; first += size {
		count, needed := min(size, n-first), 1
		var sim func(copies) simulator
		switch r.envs[0][0].(type) {
		case env.Batch:
			sim = func(c copies) simulator { return &slots{Batch: c[0].(env.Batch)} }
		case env.Vector:
			sim = func(c copies) simulator { return vector{c[0].(env.Vector)} }
		default:
			sim, needed = func(c copies) simulator { return c }, count
		}
		if err := r.provide(len(r.groups), needed); err != nil {
			return err
		}
		if own := r.envs[len(r.groups)]; (first > 0 || needed > 1) && same(r.envs[0][0], own[needed-1]) {
			return errors.New("rollout: the factory returns the same environment each time, so it cannot run episodes side by side")
		}
		r.groups = append(r.groups, newGroup(r, sim(r.envs[len(r.groups)]), first, count))
	}
	return nil
}

func same(a, b env.Env) bool {
	return reflect.ValueOf(a).Kind() == reflect.Pointer && a == b
}
