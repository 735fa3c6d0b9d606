package cluster

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/riskgym/riskgym/internal/remote"
)

const (
	runWorkflowName = "riskgym.run"
	runActivityName = "riskgym.execute"
	runFailure      = "riskgym.failure" // type of an error whose detail is an exit status
	unfitFailure    = "riskgym.unfit"   // type of one whose detail is the worker that refused

	statusFailed   = 1
	statusBadInput = 2

	maxAttempts    = 10 // in all, those lost with a worker included
	failedAttempts = 3  // from this attempt on, a run that fails is not tried again

	// These bound every payload, whatever the size of the sweep and its files.
	maxRequest = 256 << 10
	maxInline  = 16 << 10
	maxFiles   = 8
	maxError   = 16 << 10

	maxOutcome = 256 << 20 // a run's result and files, which the client holds in memory
)

var filePattern = regexp.MustCompile(`^\w[\w.-]{0,99}$`)

// request is the argument of a run's workflow and of its activity.
type request struct {
	Build     string
	Run       remote.Run
	Sizes     map[string]int64 // of the inputs, by hash
	Heartbeat time.Duration    // silence after which a worker counts as lost
}

// response is the result of both, for a run that succeeded. One that did not
// fails its workflow, so that the next sweep may start it again.
type response struct {
	Key    string
	Result part
	Files  map[string]part `json:",omitempty"`
}

// A part is bytes: in place if they are few, and else a blob.
type part struct {
	Inline []byte `json:",omitempty"`
	Blob   *blob  `json:",omitempty"`
}

// size is at most just over the limit, so that a sum cannot overflow.
func (p part) size() int64 {
	if p.Blob == nil {
		return int64(len(p.Inline))
	}
	return min(max(p.Blob.Size, 0), maxOutcome+1)
}

// taskQueue has the build in it, so no other build is offered a run. Runs that start
// programs have a queue of their own, which only workers that allow them poll.
func (s *server) taskQueue(programs bool) string {
	queue := "riskgym/" + s.queue + "/" + remote.Key(remote.Version(), nil, nil)
	if programs {
		queue += "/exec"
	}
	return queue
}

// workflowID decides which result the server hands back in place of starting a run.
func (s *server) workflowID(run remote.Run) string {
	return strings.TrimSuffix("riskgym/run/"+s.queue+"/"+run.Key+"/"+run.Folder, "/")
}

func runWorkflow(ctx workflow.Context, r request) (done response, err error) {
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: 365 * 24 * time.Hour, // heartbeats, not a limit on time, tell a lost run
		HeartbeatTimeout:    r.Heartbeat,
		RetryPolicy:         &temporal.RetryPolicy{MaximumAttempts: maxAttempts, MaximumInterval: time.Minute},
	})
	err = workflow.ExecuteActivity(ctx, runActivityName, r).Get(ctx, &done)
	return done, err
}

// checkRun refuses a key or a hash that is unfit for a path or a workflow's ID.
func checkRun(run remote.Run) error {
	if !remote.IsKey(run.Key) {
		return fmt.Errorf("%.80q is not the key of a run", run.Key)
	}
	for _, input := range run.Inputs {
		if !hashPattern.MatchString(input.SHA256) {
			return fmt.Errorf("input %.80q: %.80q is not a SHA-256", input.Name, input.SHA256)
		}
	}
	return nil
}

// check refuses a response that is for another run, is too large, or names a file
// outside the run's folder.
func (r response) check(key string) error {
	if r.Key != key {
		return fmt.Errorf("it is the result of the run %.80q", r.Key)
	}
	if len(r.Files) > maxFiles {
		return fmt.Errorf("it has %d files, and the limit is %d", len(r.Files), maxFiles)
	}
	size := r.Result.size()
	for name, p := range r.Files {
		size += p.size()
		if !filePattern.MatchString(name) {
			return fmt.Errorf("%.80q is not a plain file name", name)
		}
	}
	if size > maxOutcome {
		return remote.Refusef("its result and files have more than %d MiB, which is the limit on a cluster; sweep locally or in shards", maxOutcome>>20)
	}
	return nil
}

// failure is the error of an attempt. Bad input is never tried again.
func failure(status int, message string, attempt int32) error {
	return temporal.NewApplicationErrorWithOptions(fitMessage(message), runFailure, temporal.ApplicationErrorOptions{
		NonRetryable: status == statusBadInput || attempt >= failedAttempts,
		Details:      []any{status},
	})
}

// unfit is the error of a worker that lacks the run's program.
func unfit(worker, why string) error {
	return temporal.NewNonRetryableApplicationError(fitMessage("the worker "+worker+" refused: "+why), unfitFailure, nil, worker)
}

func fitMessage(message string) string {
	if len(message) > maxError {
		message = message[:maxError] + "..."
	}
	return string([]rune(message)) // the server takes only valid UTF-8
}

// failedOutcome tells how a workflow ended without a result.
func failedOutcome(key string, err error) remote.Outcome {
	outcome := remote.Outcome{Key: key, Status: statusFailed, Error: err.Error()}
	var failed *temporal.ApplicationError
	var status int
	switch {
	case errors.As(err, new(*temporal.TimeoutError)):
		outcome.Error = fmt.Sprintf("no result after %d attempts; the last worker stopped answering", maxAttempts)
	case errors.As(err, &failed):
		outcome.Error = failed.Message()
		if failed.Type() == runFailure && failed.Details(&status) == nil && status == statusBadInput {
			outcome.Status = status
		}
		if failed.Type() == unfitFailure && failed.Details(&outcome.Worker) == nil {
			outcome.Status, outcome.Unfit = statusBadInput, true
		}
	case errors.As(err, new(*temporal.TerminatedError)), errors.As(err, new(*temporal.CanceledError)):
		outcome.Error = "the run was cancelled on the server"
	}
	return outcome
}
