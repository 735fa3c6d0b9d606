package rollout

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/lookup"
	"github.com/riskgym/riskgym/policy"
)

// job is one call's episodes, which workers take in blocks, in order.
type job struct {
	policy    policy.Policy
	table     *lookup.Table // of the policy, if it is a small one
	first     int64
	n         int
	blockSize int

	// What to keep: a return for each episode, or trajectories for each block.
	returns []float64
	blocks  []block
	keep    keep

	mostHeld int64 // bytes of trajectories

	cancelled atomic.Bool
	_         [64]byte // workers read the above at every step, and write the below
	taken     atomic.Int64
	failed    atomic.Bool
	held      atomic.Int64
}

// block holds the steps of consecutive episodes.
type block struct {
	env.Trajectories
	_ [64]byte // keeps two workers off one cache line
}

func (r *Runner) newJob(ctx context.Context, p policy.Policy, n int) *job {
	size := n
	// Several blocks a worker even out episodes of unequal length.
	if _, ok := r.envs[0][0].(env.Batch); ok { // but a round trip should serve many
		size = min((n-1)/r.config.Workers+1, 16384)
	} else if r.config.Workers > 1 {
		size = min(max(n/8/r.config.Workers, 1), 4096)
	}
	return &job{policy: p, first: r.position, n: n, blockSize: size, mostHeld: heldLimit(ctx)}
}

func (j *job) blockCount() int { return (j.n + j.blockSize - 1) / j.blockSize }

// run does the job. After a failure the blocks already taken still finish, so
// the error is that of the lowest episode whatever the number of workers. The
// runner's counters move only on success.
func (r *Runner) run(ctx context.Context, j *job) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r.lanes = nil
	workers, err := r.hire(j)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { j.cancelled.Store(true) })()
	var group sync.WaitGroup
	for _, w := range workers[1:] {
		group.Go(w.work)
	}
	workers[0].work()
	group.Wait()

	if err := ctx.Err(); err != nil {
		return err
	}
	var failure *worker
	steps := int64(0)
	for _, w := range workers {
		steps += w.steps
		if w.err != nil && (failure == nil || w.failedAt < failure.failedAt) {
			failure = w
		}
	}
	if failure != nil {
		return failure.err
	}
	r.position += int64(j.n)
	r.episodes += int64(j.n)
	r.steps += steps
	return nil
}
