package cluster

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"golang.org/x/sync/semaphore"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
)

// workerFlags is the part of the worker command that speaks to Temporal.
type workerFlags struct{ connection }

func (f *workerFlags) Declare(flags *pflag.FlagSet) { f.declare(flags) }
func (f *workerFlags) Check() error                 { return f.check() }

// Serve takes runs until ctx is cancelled. Those under way go to other workers.
func (f *workerFlags) Serve(ctx context.Context, host remote.Host) error {
	s, err := f.dial(ctx, host.Log)
	if err != nil {
		return err
	}
	defer s.Close()
	fatal := make(chan error, 1)
	options := worker.Options{
		MaxConcurrentActivityExecutionSize: host.Slots,
		DisableEagerActivities:             true,
		BackgroundActivityContext:          ctx,
		WorkerStopTimeout:                  5 * time.Second,
		StickyScheduleToStartTimeout:       2 * time.Second,
		DeadlockDetectionTimeout:           time.Minute, // runs keep every core busy
		MaxHeartbeatThrottleInterval:       time.Second,
		OnFatalError: func(err error) {
			select {
			case fatal <- err:
			default:
			}
		},
	}
	queues := []string{s.taskQueue(false)}
	if host.AllowExec {
		queues = append(queues, s.taskQueue(true))
	}
	x := &executor{server: s, host: host, slots: semaphore.NewWeighted(int64(host.Slots))}
	for _, queue := range queues {
		w := worker.New(s.Client, queue, options)
		w.RegisterWorkflowWithOptions(runWorkflow, workflow.RegisterOptions{Name: runWorkflowName})
		w.RegisterActivityWithOptions(x.execute, activity.RegisterOptions{Name: runActivityName})
		if err := w.Start(); err != nil {
			return s.log.redact(err)
		}
		defer w.Stop()
	}
	s.log.write(logrus.InfoLevel, "waiting for runs", "build", remote.Version(), "queue", s.queue, "slots", host.Slots)
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-fatal:
		return s.log.redact(err)
	}
}

var errStopped = errors.New("the worker stopped")

// executor is a worker's activity.
type executor struct {
	*server
	host     remote.Host
	fetching sync.Map // a *sync.Mutex for the hash of each input

	// slots is shared by the queues. The SDK's own cannot be: it takes one before it
	// polls, so an empty queue would hold them.
	slots *semaphore.Weighted
}

func (x *executor) execute(ctx context.Context, r request) (response, error) {
	if r.Build != remote.Version() {
		return response{}, failure(statusBadInput, fmt.Sprintf("the run is for the build %.80q, and this worker is %q", r.Build, remote.Version()), 0)
	}
	if err := checkRun(r.Run); err != nil {
		return response{}, failure(statusBadInput, err.Error(), 0)
	}
	defer heartbeat(ctx)()
	if x.slots.Acquire(ctx, 1) != nil {
		return response{}, errStopped
	}
	defer x.slots.Release(1)
	attempt := activity.GetInfo(ctx).Attempt
	x.log.write(logrus.InfoLevel, "run started", "key", r.Run.Key, "attempt", attempt)
	outcome, err := x.run(ctx, r)
	var done response
	if err == nil && outcome.Status == 0 {
		if done, err = x.pack(ctx, outcome); err == nil {
			return done, nil
		}
	}
	switch {
	case ctx.Err() != nil:
		x.log.write(logrus.InfoLevel, "run stopped", "key", r.Run.Key)
		return done, errStopped
	case outcome.Unfit:
		x.log.write(logrus.WarnLevel, "run refused", "key", r.Run.Key, "cause", outcome.Error)
		return done, unfit(x.identity, outcome.Error)
	case errors.Is(err, remote.ErrRefused):
		return done, failure(statusBadInput, err.Error(), attempt)
	case err != nil:
		return done, failure(statusFailed, x.log.hide(err.Error()), attempt)
	}
	return done, failure(outcome.Status, outcome.Error, attempt)
}

// heartbeat tells the server that the run is alive, until stop is called. The
// reply cancels ctx if the run is no longer wanted.
func heartbeat(ctx context.Context) (stop func()) {
	done := make(chan struct{})
	pause := min(max(activity.GetInfo(ctx).HeartbeatTimeout, minHeartbeat)/4, 5*time.Second)
	var beating sync.WaitGroup
	beating.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(pause):
				activity.RecordHeartbeat(ctx)
			}
		}
	})
	return func() { close(done); beating.Wait() }
}

func (x *executor) run(ctx context.Context, r request) (remote.Outcome, error) {
	files := map[string]string{}
	for _, input := range r.Run.Inputs {
		path, err := x.fetch(ctx, blob{input.SHA256, r.Sizes[input.SHA256]})
		if err != nil {
			return remote.Outcome{}, fmt.Errorf("fetching the input %q: %w", input.Name, err)
		}
		files[input.Name] = path
	}
	return x.host.Execute(ctx, r.Run, files), nil
}

// fetch returns the path of an input, which it downloads once for all runs.
func (x *executor) fetch(ctx context.Context, b blob) (string, error) {
	lock, _ := x.fetching.LoadOrStore(b.SHA256, new(sync.Mutex))
	lock.(*sync.Mutex).Lock()
	defer lock.(*sync.Mutex).Unlock()
	path := filepath.Join(x.host.Dir, b.SHA256)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return "", err
	}
	defer file.Abort()
	if err := x.get(ctx, inputs, b, file); err != nil {
		return "", err
	}
	return path, file.Commit()
}

func (s *server) pack(ctx context.Context, outcome remote.Outcome) (done response, err error) {
	done = response{Key: outcome.Key, Files: map[string]part{}}
	if done.Result, err = s.packPart(ctx, outcome.Key, outcome.Result); err != nil {
		return done, err
	}
	for name, data := range outcome.Files {
		if done.Files[name], err = s.packPart(ctx, outcome.Key, data); err != nil {
			return done, err
		}
	}
	return done, done.check(outcome.Key)
}

func (s *server) packPart(ctx context.Context, key string, data []byte) (part, error) {
	if len(data) <= maxInline {
		return part{Inline: data}, nil
	}
	b, err := s.put(ctx, key, fmt.Sprintf("%x", sha256.Sum256(data)), func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(data)), nil
	})
	return part{Blob: &b}, err
}
