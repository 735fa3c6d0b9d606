package external

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/warning"
)

// launcher starts the processes of one factory. The first one settles a plan for all.
type launcher struct {
	run       child.Config
	slots     int // the most that the caller allows
	unchecked bool
	gym       bool // the program is the Gymnasium bridge

	spec atomic.Pointer[env.Spec] // of the first hello
	live atomic.Int64             // processes that are not yet closed

	mu   sync.Mutex
	plan *plan // nil until it is settled
}

// plan is how a program is to be run.
type plan struct {
	slots   int
	alone   bool // two processes would disturb each other
	caveats warning.List
}

func newLauncher(config Config) (*launcher, error) {
	l := &launcher{slots: cmp.Or(config.Slots, DefaultConfig().Slots), unchecked: config.Unchecked}
	if l.slots < 1 || l.slots > maxSlots {
		return nil, fmt.Errorf("slots is %d; it must be from 1 to %d", l.slots, maxSlots)
	}
	l.run = child.Config{
		Command: slices.Clone(config.Command), Env: slices.Clone(config.Env),
		Timeout: cmp.Or(config.Timeout, DefaultConfig().Timeout), MaxValues: maxValues,
	}
	return l, l.run.Validate()
}

// open is the factory.
func (l *launcher) open(ctx context.Context) (env.Env, error) {
	var e *remote
	var err error
	if envtest.Checking(ctx) {
		e, err = l.start(ctx, l.slots, true)
	} else {
		e, err = l.startAsPlanned(ctx)
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

func (l *launcher) startAsPlanned(ctx context.Context) (*remote, error) {
	p, e, err := l.settle(ctx)
	switch {
	case err != nil:
		return nil, err
	case p.alone && l.live.Load() > 0:
		return nil, limit.Errorf("%s, so only one can run at a time; use --workers 1, or give each its own", sharedOutside)
	case e == nil:
		if e, err = l.start(ctx, p.slots, false); err != nil {
			return nil, err
		}
	}
	e.caveats.Add(p.caveats...)
	return e, nil
}

// settle returns the plan. The call that makes it may have a process to spare.
func (l *launcher) settle(ctx context.Context) (_ plan, spare *remote, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.plan == nil {
		var p plan
		if p, spare, err = l.vet(ctx); err != nil {
			return p, nil, err
		}
		l.plan = &p
	}
	return *l.plan, spare, nil
}

// start runs the program, and reads its hello. With sizing, the bridge offers only as
// many of the slots as it can make cheaply.
func (l *launcher) start(ctx context.Context, slots int, sizing bool) (*remote, error) {
	run := l.run
	run.Attachments = l.gym
	run.Env = append(slices.Clip(run.Env), "RISKGYM_SLOTS="+strconv.Itoa(slots))
	if l.gym && sizing {
		run.Env = append(run.Env, "RISKGYM_GYM_MEMORY="+strconv.FormatInt(memoryForCopies(ctx), 10))
	}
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
	if l.spec.CompareAndSwap(nil, &spec); !reflect.DeepEqual(*l.spec.Load(), spec) {
		return nil, process.Fail(errors.New("its hello differs from that of an earlier copy; all must describe the same problem"))
	}
	packed, caveats := helloOptions(message)
	l.live.Add(1)
	return &remote{
		process: process, spec: spec, slots: make([]slot, min(slots, offered)), gym: l.gym,
		caveats: caveats, reply: reply{packed: packed}, closed: sync.OnceFunc(func() { l.live.Add(-1) }),
	}, nil
}
