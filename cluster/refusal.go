package cluster

import (
	"context"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/taskqueue/v1"

	"github.com/riskgym/riskgym/internal/remote"
)

// maxReofferPause bounds how long a fit worker may idle while a run waits to be offered.
const maxReofferPause = 10 * time.Second

// refusal is a worker that lacks a program, or whose copy of it differs.
type refusal struct{ worker, program string }

// othersMayFit notes that a worker has refused a run, and reports whether there is
// one that has not refused its program. Temporal cannot route a retry away from a
// worker, so the client starts such a run anew, which also spends none of its attempts.
func (d *dispatch) othersMayFit(ctx context.Context, run remote.Run, refused remote.Outcome) (others bool, err error) {
	program := remote.Key("", nil, run.Program)
	if _, known := d.refusals.LoadOrStore(refusal{refused.Worker, program}, true); !known {
		d.log.Warn(refused.Error)
	}
	err = d.persist(ctx, func() error {
		// A worker polls for workflow tasks even while its slots are full.
		queue, err := d.DescribeTaskQueue(ctx, d.taskQueue(true), enums.TASK_QUEUE_TYPE_WORKFLOW)
		others = slices.ContainsFunc(queue.GetPollers(), func(poller *taskqueue.PollerInfo) bool {
			_, unfit := d.refusals.Load(refusal{poller.GetIdentity(), program})
			return !unfit
		})
		return err
	})
	return others, err
}

// awaitFit is await, but offers a refused run again until all workers have refused it.
func (d *dispatch) awaitFit(ctx context.Context, run remote.Run) (remote.Outcome, []blob, error) {
	for pause := 250 * time.Millisecond; ; pause = min(pause*3/2, maxReofferPause) {
		outcome, blobs, err := d.await(ctx, run)
		if err != nil || !outcome.Unfit {
			return outcome, blobs, err
		}
		if others, err := d.othersMayFit(ctx, run, outcome); err != nil || !others {
			return outcome, nil, err
		}
		select {
		case <-ctx.Done():
			return outcome, nil, ctx.Err()
		case <-time.After(pause):
		}
		if err := d.start(ctx, run, enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE_FAILED_ONLY); err != nil {
			return outcome, nil, err
		}
	}
}
