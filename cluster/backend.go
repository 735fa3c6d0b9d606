package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/remote"
)

const minHeartbeat = 2 * time.Second

// SweepFlags is the flags that send a sweep to Temporal.
type sweepFlags struct {
	connection
	detach    bool
	window    int
	heartbeat time.Duration
	own       *pflag.FlagSet
}

func (f *sweepFlags) Declare(flags *pflag.FlagSet) {
	f.own = pflag.NewFlagSet("", pflag.ContinueOnError)
	f.own.SortFlags = false
	f.declare(f.own)
	f.own.BoolVar(&f.detach, "detach-on-interrupt", false, "make Ctrl-C leave the runs on the server, and not cancel them")
	f.own.IntVar(&f.window, "window", 1000, "keep up to `N` runs on the server at once")
	f.own.DurationVar(&f.heartbeat, "heartbeat-timeout", time.Minute, "`TIME` of silence after which a worker's run goes to another")
	flags.AddFlagSet(f.own)
}

// Backend returns nil for a sweep on this machine.
func (f *sweepFlags) Backend(log *logrus.Logger) (_ remote.Backend, err error) {
	remote := f.own.Changed("temporal")
	f.own.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && !remote {
			err = fmt.Errorf("--%s is used only with --temporal; add that, or leave it out", flag.Name)
		}
	})
	switch {
	case !remote:
		return nil, err
	case f.window < 1:
		return nil, fmt.Errorf("--window %d: it must be at least 1", f.window)
	case f.heartbeat < minHeartbeat:
		return nil, fmt.Errorf("--heartbeat-timeout %v: it must be at least %v", f.heartbeat, minHeartbeat)
	}
	return backend{f, log}, f.check()
}

type backend struct {
	*sweepFlags
	log *logrus.Logger
}

func (b backend) Execute(ctx context.Context, runs []remote.Run, open func(string) (io.ReadCloser, error), deliver func(remote.Outcome) error) error {
	if len(runs) == 0 {
		return nil
	}
	for _, run := range runs {
		if err := errors.Join(checkRun(run), checkSize(run)); err != nil {
			return err
		}
	}
	s, err := b.dial(ctx, b.log)
	if err != nil {
		return err
	}
	defer s.Close()
	d := &dispatch{server: s, runs: runs, deliver: deliver, window: min(b.window, len(runs)), heartbeat: b.heartbeat, delivered: make([]bool, len(runs))}
	if err = d.upload(ctx, open); err == nil {
		err = d.run(ctx)
	}
	switch {
	case ctx.Err() == nil:
		return s.log.redact(err)
	case b.detach:
		s.log.Warn("the runs on the server go on; repeat the command to collect them")
	default:
		if err := d.cancel(context.WithoutCancel(ctx)); err != nil {
			s.log.write(logrus.ErrorLevel, "some runs could not be cancelled, and may go on", "error", err)
		}
	}
	return ctx.Err()
}

func newRequest(run remote.Run, size func(hash string) int64, heartbeat time.Duration) request {
	r := request{Build: remote.Version(), Run: run, Sizes: map[string]int64{}, Heartbeat: heartbeat}
	for _, input := range run.Inputs {
		r.Sizes[input.SHA256] = size(input.SHA256)
	}
	return r
}

func checkSize(run remote.Run) error {
	text, err := json.Marshal(newRequest(run, func(string) int64 { return math.MaxInt64 }, math.MaxInt64))
	if len(text) > maxRequest {
		return remote.Refusef("the settings of run %s take %d bytes, and the limit on a cluster is %d", run.Key, len(text), maxRequest)
	}
	return err
}
