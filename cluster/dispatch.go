package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/riskgym/riskgym/internal/remote"
)

const (
	starters    = 8   // calls at once that start or cancel a run
	collectors  = 128 // long polls at once
	callTimeout = 10 * time.Second
)

// dispatch is one client's pass over a sweep. It keeps nothing that the next
// client would need.
type dispatch struct {
	*server
	runs      []remote.Run
	deliver   func(remote.Outcome) error
	window    int
	heartbeat time.Duration

	sizes     map[string]int64
	delivered []bool
	refusals  sync.Map // a set of refusal
}

func (d *dispatch) upload(ctx context.Context, open func(string) (io.ReadCloser, error)) error {
	d.sizes = map[string]int64{}
	for _, run := range d.runs {
		for _, input := range run.Inputs {
			if _, ok := d.sizes[input.SHA256]; ok {
				continue
			}
			b, err := d.put(ctx, inputs, input.SHA256, func() (io.ReadCloser, error) { return open(input.SHA256) })
			if err != nil {
				return fmt.Errorf("sending %s: %w", input.Name, err)
			}
			d.sizes[input.SHA256] = b.Size
		}
	}
	return nil
}

// run starts the runs in order, at most a window ahead of their delivery.
func (d *dispatch) run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	go d.watch(ctx)
	window, started := semaphore.NewWeighted(int64(d.window)), make(chan int, d.window)
	group.Go(func() error {
		defer close(started)
		starting, ctx := errgroup.WithContext(ctx)
		starting.SetLimit(starters)
		for i := 0; i < len(d.runs) && window.Acquire(ctx, 1) == nil; i++ {
			starting.Go(func() error {
				err := d.start(ctx, d.runs[i], enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE_FAILED_ONLY)
				if err == nil {
					started <- i
				}
				return err
			})
		}
		return starting.Wait()
	})
	for range collectors {
		group.Go(func() error {
			for i := range started {
				if err := d.collect(ctx, i); err != nil {
					return err
				}
				window.Release(1)
			}
			return nil
		})
	}
	return group.Wait()
}

// start does nothing if the run is under way, or if reuse keeps how it ended: the
// server refuses the ID in both cases, and the SDK takes that for success.
func (d *dispatch) start(ctx context.Context, run remote.Run, reuse enums.WorkflowIdReusePolicy) error {
	r := newRequest(run, func(hash string) int64 { return d.sizes[hash] }, d.heartbeat)
	return d.persist(ctx, func() error {
		// A call that was abandoned could start its run after the cancelling.
		call, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
		defer cancel()
		_, err := d.ExecuteWorkflow(call, client.StartWorkflowOptions{
			ID: d.workflowID(run), TaskQueue: d.taskQueue(run.StartsProgram), WorkflowIDReusePolicy: reuse,
		}, runWorkflowName, r)
		return err
	})
}

// collect waits for a run and delivers its outcome.
func (d *dispatch) collect(ctx context.Context, i int) error {
	run := d.runs[i]
	outcome, blobs, err := d.awaitFit(ctx, run)
	if errors.Is(err, errGone) { // it outlived the namespace's retention period
		if err = d.start(ctx, run, enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE); err == nil {
			outcome, blobs, err = d.awaitFit(ctx, run)
		}
	}
	if err != nil {
		return fmt.Errorf("the result of run %s: %w", run.Key, err)
	}
	if err := d.deliver(outcome); err != nil {
		return err
	}
	d.delivered[i] = true
	for _, b := range blobs {
		d.release(ctx, run.Key, b)
	}
	return nil
}

// await returns a run's outcome, and the blobs that carried it.
func (s *server) await(ctx context.Context, run remote.Run) (outcome remote.Outcome, blobs []blob, err error) {
	key := run.Key
	var done response
	var ended *temporal.WorkflowExecutionError
	err = s.persist(ctx, func() error {
		if err := s.GetWorkflow(ctx, s.workflowID(run), "").Get(ctx, &done); !errors.As(err, &ended) {
			return err
		}
		return nil
	})
	switch {
	case ended != nil:
		return failedOutcome(key, ended), nil, nil
	case notFound(err):
		return outcome, nil, errGone
	case err != nil:
		return outcome, nil, err
	}
	if err := done.check(key); err != nil {
		return outcome, nil, err
	}
	unpack := func(p part) []byte {
		if p.Blob == nil || err != nil {
			return p.Inline
		}
		var data bytes.Buffer
		blobs, err = append(blobs, *p.Blob), s.get(ctx, key, *p.Blob, &data)
		return data.Bytes()
	}
	outcome = remote.Outcome{Key: key, Result: unpack(done.Result), Files: map[string][]byte{}}
	for name, p := range done.Files {
		outcome.Files[name] = unpack(p)
	}
	return outcome, blobs, err
}

// cancel ends the first window of undelivered runs: all that this client has
// started, and those that an earlier one left there. Terminating needs no
// worker, and it leaves a finished run as it is.
func (d *dispatch) cancel(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(starters)
	for i, left := 0, d.window; i < len(d.runs) && left > 0 && ctx.Err() == nil; i++ {
		if d.delivered[i] {
			continue
		}
		left--
		group.Go(func() error {
			call, cancel := context.WithTimeout(ctx, callTimeout)
			defer cancel()
			if err := d.TerminateWorkflow(call, d.workflowID(d.runs[i]), "", "the sweep was interrupted"); !notFound(err) {
				return err
			}
			return nil
		})
	}
	return group.Wait()
}

// watch tells the user why a sweep stands still.
func (d *dispatch) watch(ctx context.Context) {
	waiting := "waiting for a worker of this build"
	programs := slices.ContainsFunc(d.runs, func(run remote.Run) bool { return run.StartsProgram })
	if programs {
		waiting += " that has --allow-exec"
	}
	for pause := 3 * time.Second; ; pause = time.Minute {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		// A worker that allows programs takes the other runs too.
		queue, err := d.DescribeTaskQueue(ctx, d.taskQueue(programs), enums.TASK_QUEUE_TYPE_WORKFLOW)
		switch {
		case ctx.Err() != nil:
		case err != nil:
			d.log.Warn("waiting for the server", "error", err)
		case len(queue.GetPollers()) == 0:
			d.log.Warn(waiting, "build", remote.Version(), "queue", d.queue)
		}
	}
}
