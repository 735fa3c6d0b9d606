package child

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/stored"
)

// marker comes before each message from the program, anywhere in a line.
const marker = "@@riskgym"

// The limits of one message. Together they bound the memory that decoding takes.
const (
	maxBytes         = 16 << 20
	maxDepth         = 32
	defaultMaxValues = 100_000
)

var (
	errClosed  = errors.New("the program has been closed")
	errTimeout = errors.New("timed out")
)

// Send writes line and a newline to the program. Every earlier message must
// have been received.
func (p *Process) Send(line []byte) error {
	if p.err != nil {
		return p.err
	}
	if len(p.messages) > 0 {
		return p.failUnasked()
	}
	p.recycle()
	p.request = append(append(p.request[:0], line...), '\n')
	p.writing.Store(true)
	err := p.ctx.Err()
	if err == nil {
		p.beginWait()
		_, err = p.stdin.Write(p.request)
		p.endWait()
	}
	p.writing.Store(false)
	if err != nil {
		return p.explain("it did not read its input", "")
	}
	return nil
}

// Receive returns the program's next message, without the marker.
func (p *Process) Receive() ([]byte, error) {
	if p.err != nil {
		return nil, p.err
	}
	p.beginWait()
	var message received
	var ok bool
	select {
	case message, ok = <-p.messages:
	case <-p.ctx.Done():
	}
	p.endWait()
	switch {
	case ok:
		p.attached = message.attached
		return message.text, nil
	case p.ctx.Err() == nil && p.readErr != nil:
		return nil, p.Fail(p.readErr)
	}
	return nil, p.explain("it sent no message", "begin each with "+marker+", end it with a newline and flush it, or ")
}

func (p *Process) failUnasked() error {
	return p.Fail(fmt.Errorf("it sent %#.300q, which was not asked for; send one reply to each request", (<-p.messages).text))
}

// explain gives the error for a wait that ended with nothing.
func (p *Process) explain(what, advice string) error {
	switch cause := context.Cause(p.ctx); {
	case errors.Is(cause, errTimeout):
		return p.Fail(fmt.Errorf("%s within %v; %sraise the timeout", what, p.timeout, advice))
	case cause != nil:
		p.err = p.ctx.Err()
		return p.err
	case p.stop(exitGrace):
		return p.Fail(fmt.Errorf("%s, and ended with %v", what, p.cmd.ProcessState))
	}
	return p.Fail(fmt.Errorf("%s, and closed the pipe", what))
}

func (p *Process) beginWait() {
	p.waits.Add(1)
	p.timer.Reset(p.timeout)
}

func (p *Process) endWait() {
	p.timer.Stop()
	p.waits.Add(1)
}

// expire ends a wait that has taken too long. It looks twice, since the timer
// also runs out while the caller is suspended, with the reply in the pipe.
func (p *Process) expire() {
	wait := p.waits.Load()
	time.Sleep(shortGrace)
	if wait%2 == 1 && p.waits.Load() == wait {
		p.cancel(errTimeout)
	}
}

func (p *Process) interruptWrite() {
	if p.stdin.SetWriteDeadline(time.Now()) != nil && p.writing.Load() {
		p.group.kill() // Windows has no deadlines on these pipes
	}
}

// readMessages drains standard output all the time, so that a program that
// prints much never blocks while a request is being written.
func (p *Process) readMessages() {
	defer close(p.messages)
	r := bufio.NewReaderSize(p.stdout, 64<<10)
	for {
		message, err := p.next(r)
		if err == nil {
			err = checkShape(message.text, p.maxValues)
		}
		if err != nil {
			if errors.Is(err, limit.Err) {
				p.readErr = err
			}
			return
		}
		select {
		case p.messages <- message:
		default: // one is waiting already
			select {
			case p.messages <- message:
			case <-p.ctx.Done():
				return
			}
		}
	}
}

// nextMessage returns the rest of the next line that has the marker, and passes
// everything before it to stray. Memory is bounded however long a line is.
func nextMessage(r *bufio.Reader, stray io.Writer) ([]byte, error) {
	var line []byte
	var earlier [][]byte // of a long message; growing one slice would take five times its size
	marked, size := false, 0
	for {
		piece, err := r.ReadSlice('\n')
		line = append(line, piece...)
		partial := errors.Is(err, bufio.ErrBufferFull)
		if !marked {
			var before []byte
			if before, line, marked = bytes.Cut(line, []byte(marker)); !marked && partial {
				cut := max(0, len(before)-len(marker)) // the marker may lie across two pieces
				before, line = before[:cut], before[cut:]
			}
			_, _ = stray.Write(before)
		}
		switch {
		case size+len(line) > maxBytes:
			return nil, limit.Errorf("it sent a message of more than %d MiB, which is the limit", maxBytes>>20)
		case err != nil && !partial:
			_, _ = stray.Write(line)
			return nil, err
		case marked && partial:
			earlier, size, line = append(earlier, line), size+len(line), nil
		case marked:
			if earlier != nil {
				line = bytes.Join(append(earlier, line), nil)
			}
			return bytes.TrimSpace(line), nil
		}
	}
}

// checkShape refuses JSON that is too deep or has too many values.
func checkShape(message []byte, maxValues int) error {
	switch shape := stored.ShapeOf(message); {
	case shape.Depth > maxDepth:
		return limit.Errorf("it sent a message that is nested more than %d levels deep, which is the limit", maxDepth)
	case shape.Values > maxValues:
		return limit.Errorf("it sent a message of %d values, and the limit is %d", shape.Values, maxValues)
	}
	return nil
}
