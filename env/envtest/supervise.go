package envtest

import (
	"context"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/riskgym/riskgym/warning"
)

// grace is the longest wait for cancelled checks to close their environments.
const grace = 10 * time.Second

// supervise runs the checks on a goroutine, and watches for a call that hangs.
func (c *checker) supervise(parent context.Context) (Report, error) {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	var err error // read only after done is closed
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer c.closeAll()
		defer c.catchPanic()
		err = c.run(ctx)
	}()
	giveUp := func() {
		cancel()
		select {
		case <-done:
		case <-time.After(min(c.config.Patience, grace)):
		}
	}
	ticker := time.NewTicker(max(c.config.Patience/10, time.Millisecond))
	defer ticker.Stop()
	for calls, still := 0, 0; ; {
		select {
		case <-done:
			if parent.Err() != nil {
				return Report{}, parent.Err()
			}
			return c.snapshot(), err
		case <-parent.Done():
			giveUp()
			return Report{}, parent.Err()
		case <-ticker.C:
			now := c.current()
			if still++; now.count != calls {
				calls, still = now.count, 0
			}
			if still == 10 {
				c.add(now.faultf(kindHang, "%s did not return within %v", now.method, c.config.Patience))
				report := c.snapshot() // before the errors that cancelling causes
				giveUp()
				return report, nil
			}
		}
	}
}

// call is the latest call into the environment.
type call struct {
	place
	method string
	count  int
}

// enter notes a call that is about to be made, and returns how many there were.
func (c *checker) enter(method string, at place) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.call = call{at, method, c.call.count + 1}
	return c.call.count
}

func (c *checker) current() call {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.call
}

func (c *checker) update(change func(*Report)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.report)
}

func (c *checker) snapshot() (report Report) {
	c.update(func(r *Report) {
		report = *r
		report.Findings, report.Checks = slices.Clone(r.Findings), slices.Clone(r.Checks)
	})
	report.Warnings = append([]string{}, report.Caveats.Messages()...) // [] in JSON, not null
	return report
}

// add keeps the first fault of each kind.
func (c *checker) add(f *fault) {
	c.update(func(r *Report) {
		if !slices.ContainsFunc(r.Findings, func(old Finding) bool { return old.Kind == f.kind }) {
			r.Findings = append(r.Findings, c.finding(f))
		}
	})
}

func (c *checker) finding(f *fault) Finding {
	return Finding{f.kind, c.config.Seed, f.episode, f.step, f.Error(), mends[f.kind], f.cause}
}

func (c *checker) ran(checks ...string) {
	c.update(func(r *Report) {
		for _, check := range checks {
			if !slices.Contains(r.Checks, check) {
				r.Checks = append(r.Checks, check)
			}
		}
	})
}

// warnf notes something that was left unchecked.
func (c *checker) warnf(format string, args ...any) {
	c.update(func(r *Report) { r.Caveats.Addf(warning.Incomplete, format, args...) })
}

// catchPanic, deferred, turns a panic into a finding that names its line.
func (c *checker) catchPanic() {
	cause := recover()
	if cause == nil {
		return
	}
	var callers [32]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(2, callers[:])])
	frame, more := frames.Next()
	for more && (strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "internal/runtime/")) {
		frame, more = frames.Next()
	}
	now := c.current()
	c.add(now.faultf(kindPanic, "%s panicked at %s:%d: %v", now.method, filepath.Base(frame.File), frame.Line, cause))
}
