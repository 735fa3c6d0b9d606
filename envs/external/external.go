// Package external runs an environment in another program, which speaks the
// protocol of docs/protocol.md on its standard input and output.
package external

import (
	"bytes"
	"fmt"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

// Config says which program to run. Zero values stand for the defaults.
type Config struct {
	Command []string      // the program and its arguments; no shell reads them
	Env     []string      // KEY=value, added to this process's environment
	Timeout time.Duration // the longest wait for the hello or one reply
	Slots   int           // the most episodes that one copy runs at once, if it can

	// Unchecked leaves out the brief replay that [New] describes.
	Unchecked bool
}

// DefaultConfig returns a timeout of a minute and 64 slots, with no command.
func DefaultConfig() Config { return Config{Timeout: time.Minute, Slots: 64} }

const maxSlots = 1 << 16

// New returns a factory that starts one copy of the program for each
// environment. Each is an [env.Batch] and an io.Closer, and must be closed.
// Cancelling the factory's context interrupts a call that waits for the program.
// If an error of Advance is about one episode, it has a method Slot() int.
//
// The factory's first call replays a few episodes of random actions. If they do not
// repeat, every process gets one slot, and the environments' [env.Caveats] say why.
func New(config Config) (env.Factory, error) {
	l, err := newLauncher(config)
	if err != nil {
		return nil, err
	}
	return l.open, nil
}

// remote is one copy of the program.
type remote struct {
	process *child.Process
	spec    env.Spec
	slots   []slot
	gym     bool
	caveats warning.List
	closed  func()

	round         uint64      // counts calls of Advance
	resets, steps []*env.Call // of this round
	actions       []float64   // of this round, to be packed
	request       []byte
	reply         reply
}

func (e *remote) Spec() env.Spec { return e.spec }

func (e *remote) Slots() int { return len(e.slots) }

func (e *remote) Caveats() warning.List { return e.caveats }

func (e *remote) Close() error {
	defer e.closed()
	return e.process.Close()
}

func (e *remote) Reset(r *rng.Stream, step *env.TimeStep) error {
	return e.Advance([]env.Call{{Reset: r, Step: step}})
}

func (e *remote) Step(a env.Action, step *env.TimeStep) error {
	return e.Advance([]env.Call{{Action: a, Step: step}})
}

func (e *remote) Advance(calls []env.Call) error {
	if err := e.sort(calls); err != nil || len(calls) == 0 {
		return err
	}
	e.request = e.appendRequest(e.request[:0])
	if err := e.process.Send(e.request); err != nil {
		return err
	}
	message, err := e.receive()
	if err != nil {
		return err
	}
	e.reply.pixels = e.process.Attached()
	e.reply.room = len(calls) * max(e.spec.Observation.Dim(), e.spec.Action.Count)
	if err := e.reply.parse(message); err != nil {
		return e.fail(message, err)
	}
	if err := e.reply.check(e.spec, len(e.resets), len(e.steps)); err != nil {
		return e.fail(message, fmt.Errorf("its reply %s: %w", excerpt(message), err))
	}
	e.deliver()
	return nil
}

// receive returns the next reply. The bridge says that it is busy between two slow
// copies, so that the timeout is for one of them, however many there are.
func (e *remote) receive() ([]byte, error) {
	for {
		message, err := e.process.Receive()
		if err != nil || !e.gym || !bytes.Equal(message, []byte(`"busy"`)) {
			return message, err
		}
	}
}

// deliver fills in the calls' steps from a reply that has been checked.
func (e *remote) deliver() {
	r, dim := &e.reply, e.spec.Observation.Dim()
	masks := r.allowed.values
	if e.gym && r.vector.kind == "float32" {
		for i, x := range r.vector.values {
			r.vector.values[i] = nineDigits(x)
		}
	}
	for i := range len(e.resets) + len(e.steps) {
		call, running := e.call(i), true
		if j := i - len(e.resets); j >= 0 {
			call.Step.Reward, call.Step.Terminated, call.Step.Truncated = r.reward.values[j], r.terminated.isSet(j), r.truncated.isSet(j)
			running = !call.Step.Done()
		}
		s, step := &e.slots[call.Slot], call.Step
		s.running, s.masked = running, len(r.allowed.rows) > 0 && r.allowed.rows[i] != nullRow
		s.vector = r.appendVector(s.vector[:0], i, dim)
		step.Observation, step.Allowed = env.Observation{Vector: s.vector}, nil
		if e.spec.Observation.Count > 0 {
			step.Observation.Index = int(r.index.values[i])
		}
		if s.masked {
			s.allowed = s.allowed[:0]
			for _, flag := range masks[:e.spec.Action.Count] {
				s.allowed = append(s.allowed, flag == 1)
			}
			step.Allowed, masks = s.allowed, masks[e.spec.Action.Count:]
		}
	}
}
