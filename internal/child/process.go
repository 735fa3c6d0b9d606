// Package child runs a user's program, and exchanges lines with it on its
// standard input and output.
//
// The program runs outside the terminal's process group, so Ctrl-C reaches only
// the caller, who decides when it ends. It and the processes that it starts are
// killed on Close, and when the caller dies by any cause.
package child

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"
)

const (
	exitGrace  = 2 * time.Second        // for a sound program to tidy up
	shortGrace = 200 * time.Millisecond // for what is already under way
)

// Config says what to run.
type Config struct {
	Command []string      // the program and its arguments; no shell reads them
	Env     []string      // KEY=value, added to the caller's environment
	Timeout time.Duration // the longest that one Send or Receive may take

	MaxValues int // in one message; 0 for the default

	// Attachments lets the program put raw bytes before a message: the marker, # and
	// their number on a line, and then the bytes. See [Process.Attached].
	Attachments bool
}

// Validate returns an error that names the first fault of c.
func (c Config) Validate() error {
	switch {
	case len(c.Command) == 0 || c.Command[0] == "":
		return errors.New("the command is empty; name a program to run")
	case c.Timeout <= 0:
		return fmt.Errorf("the timeout is %v; it must be positive", c.Timeout)
	}
	return nil
}

// Process is a running program. After any error the program is gone, and every
// later call gives the same error. It is not safe for concurrent use.
type Process struct {
	name      string
	timeout   time.Duration
	maxValues int
	cmd       *exec.Cmd
	group     *group
	exited    chan struct{}

	stdin, stdout, stderr *os.File
	request               []byte
	messages              chan received // closed when standard output ends
	readErr               error         // set before messages is closed
	readers               sync.WaitGroup
	errorTail, strayTail  tail

	attachments bool
	attached    []byte
	spare       chan []byte // memory for the next attachment

	ctx     context.Context // done when no call may wait any longer
	cancel  context.CancelCauseFunc
	timer   *time.Timer
	waits   atomic.Uint64 // odd during a wait
	writing atomic.Bool
	err     error
}

// Start runs the program. Cancelling ctx interrupts Send and Receive, and leaves
// the program running until Close.
func Start(ctx context.Context, config Config) (*Process, error) {
	if err := errors.Join(config.Validate(), ctx.Err()); err != nil {
		return nil, err
	}
	p := &Process{
		name: filepath.Base(config.Command[0]), timeout: config.Timeout, maxValues: cmp.Or(config.MaxValues, defaultMaxValues),
		cmd:    exec.Command(config.Command[0], config.Command[1:]...),
		exited: make(chan struct{}), messages: make(chan received, 1),
		attachments: config.Attachments, spare: make(chan []byte, 1),
	}
	p.cmd.Env = append(os.Environ(), config.Env...)
	if err := p.launch(); err != nil {
		p.closePipes()
		return nil, fmt.Errorf("cannot start %s: %w", config.Command[0], err)
	}
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	p.timer = time.AfterFunc(time.Hour, p.expire)
	p.timer.Stop()
	context.AfterFunc(p.ctx, p.interruptWrite)
	p.readers.Go(p.readMessages)
	p.readers.Go(func() { _, _ = io.Copy(&p.errorTail, p.stderr) })
	go p.reap()
	return p, nil
}

func (p *Process) launch() (err error) {
	var stdin, stdout, stderr *os.File
	defer func() { closeAll(stdin, stdout, stderr) }()
	if stdin, p.stdin, err = os.Pipe(); err != nil {
		return err
	}
	if p.stdout, stdout, err = os.Pipe(); err != nil {
		return err
	}
	if p.stderr, stderr, err = os.Pipe(); err != nil {
		return err
	}
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = stdin, stdout, stderr
	p.group, err = startGroup(p.cmd)
	return err
}

// reap ends what the program leaves running, which may hold its pipes open.
func (p *Process) reap() {
	_ = p.cmd.Wait() // the status stays in ProcessState
	p.group.kill()
	// A process that has left the group may hold them still.
	giveUp := time.AfterFunc(time.Second, p.closePipes)
	p.readers.Wait()
	giveUp.Stop()
	p.closePipes()
	close(p.exited)
}

func (p *Process) closePipes() { closeAll(p.stdin, p.stdout, p.stderr) }

func closeAll(files ...*os.File) {
	for _, f := range files {
		_ = f.Close() // harmless on a nil or closed file
	}
}

// stop ends the program's input, kills it unless it exits within the grace, and
// reports whether it did exit by itself.
func (p *Process) stop(grace time.Duration) (exited bool) {
	_ = p.stdin.Close()
	p.cancel(errClosed)
	select {
	case <-p.exited:
		return true
	case <-time.After(grace):
	}
	p.group.kill()
	_ = p.cmd.Process.Kill() // in case it has left the group
	<-p.exited
	return false
}

// Fail ends the program. It returns cause with the program's name and the end
// of what it printed, for a caller that finds fault with a message.
func (p *Process) Fail(cause error) error {
	if p.err == nil {
		p.stop(shortGrace)
		p.err = fmt.Errorf("%s: %w%s%s", p.name, cause,
			p.strayTail.quote("the end of its other output"), p.errorTail.quote("the end of its standard error"))
	}
	return p.err
}

// Close ends the program's input, and kills it if it does not exit soon. The
// only error is a message that was never asked for: it means that earlier
// replies may have been matched with the wrong requests.
func (p *Process) Close() error {
	if p.ctx.Err() != nil { // interrupted, failed or closed already
		p.stop(shortGrace)
	} else if p.stop(exitGrace); len(p.messages) > 0 {
		return p.failUnasked()
	}
	p.err = cmp.Or(p.err, errClosed)
	return nil
}
