// Package external runs an environment in another program, which speaks the
// protocol of docs/protocol.md on its standard input and output.
package external

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/rng"
)

// Config says which program to run. Zero values stand for the defaults.
type Config struct {
	Command []string      // the program and its arguments; no shell reads them
	Env     []string      // KEY=value, added to this process's environment
	Timeout time.Duration // the longest wait for the hello or one reply
	Slots   int           // the most episodes that one copy runs at once, if it can
}

// DefaultConfig returns a timeout of a minute and 64 slots, with no command.
func DefaultConfig() Config { return Config{Timeout: time.Minute, Slots: 64} }

const maxSlots = 1 << 16

// New returns a factory that starts one copy of the program for each
// environment. Each is an [env.Batch] and an io.Closer, and must be closed.
// Cancelling the factory's context interrupts a call that waits for the program.
// If an error of Advance is about one episode, it has a method Slot() int.
func New(config Config) (env.Factory, error) {
	slots := cmp.Or(config.Slots, DefaultConfig().Slots)
	if slots < 1 || slots > maxSlots {
		return nil, fmt.Errorf("slots is %d; it must be from 1 to %d", slots, maxSlots)
	}
	run := child.Config{
		Command: slices.Clone(config.Command),
		Env:     append(slices.Clone(config.Env), "RISKGYM_SLOTS="+strconv.Itoa(slots)),
		Timeout: cmp.Or(config.Timeout, DefaultConfig().Timeout), MaxValues: maxValues,
	}
	if err := run.Validate(); err != nil {
		return nil, err
	}
	var first atomic.Pointer[env.Spec]
	return func(ctx context.Context) (env.Env, error) {
		process, err := child.Start(ctx, run)
		if err != nil {
			return nil, err
		}
		message, err := process.Receive()
		if err != nil {
			return nil, errors.Join(err, process.Close())
		}
		spec, offered, err := parseHello(message)
		if err != nil {
			return nil, process.Fail(err)
		}
		if first.CompareAndSwap(nil, &spec); !reflect.DeepEqual(*first.Load(), spec) {
			return nil, process.Fail(errors.New("its hello differs from that of an earlier copy; all must describe the same problem"))
		}
		return &remote{process: process, spec: spec, slots: make([]slot, min(slots, offered))}, nil
	}, nil
}

// remote is one copy of the program.
type remote struct {
	process *child.Process
	spec    env.Spec
	slots   []slot

	round         uint64      // counts calls of Advance
	resets, steps []*env.Call // of this round
	request       []byte
	reply         reply
}

func (e *remote) Spec() env.Spec { return e.spec }

func (e *remote) Slots() int { return len(e.slots) }

func (e *remote) Close() error { return e.process.Close() }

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
	message, err := e.process.Receive()
	if err != nil {
		return err
	}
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

// deliver fills in the calls' steps from a reply that has been checked.
func (e *remote) deliver() {
	r, dim := &e.reply, e.spec.Observation.Dim()
	masks := r.allowed.values
	for i := range len(e.resets) + len(e.steps) {
		call, running := e.call(i), true
		if j := i - len(e.resets); j >= 0 {
			call.Step.Reward, call.Step.Terminated, call.Step.Truncated = r.reward.values[j], r.terminated.isSet(j), r.truncated.isSet(j)
			running = !call.Step.Done()
		}
		s, step := &e.slots[call.Slot], call.Step
		s.running, s.masked = running, len(r.allowed.rows) > 0 && r.allowed.rows[i] != nullRow
		s.vector = append(s.vector[:0], r.vector.values[i*dim:(i+1)*dim]...)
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
