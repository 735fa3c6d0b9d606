// Package external runs a fixed policy in another program: a Python function, a
// Stable-Baselines3 model, an ONNX model, or any program that speaks the policy
// protocol of docs/protocol.md.
package external

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/policywire"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// A Source is a [Command], a [Function], an [SB3] or an [ONNX].
type Source interface {
	program(timeout time.Duration) (child.Config, error)
}

// Command is a program on the policy protocol, and its arguments. No shell reads them.
type Command []string

func (c Command) program(timeout time.Duration) (child.Config, error) {
	return child.Config{Command: slices.Clone(c), Timeout: timeout}, nil
}

// Config says how to run a policy. Zero values stand for the defaults.
type Config struct {
	Timeout   time.Duration // the longest wait for the start or for one answer; a minute
	Processes int           // the most copies of the program; one for each core

	// Logged says that the problem is a log's, and so has only the labels that occur in it.
	Logged bool
}

// Policy is a [policy.Policy] in another program. It must be closed.
//
// Its answer must follow from the step and the seed that it is given. Some requests are
// sent again to test that, so hidden state is an error and not a wrong number.
type Policy struct {
	spec     policy.Spec
	hello    policywire.Hello
	problem  policywire.Problem
	numbered bool // on a log, any whole number is an action
	pool     *pool
	known    memo

	mu       sync.Mutex
	caveats  warning.List
	reseeded int  // rows that have been asked again with other seeds
	random   bool // its answers have been seen to change with the seed
	careful  bool // a prefetch has failed, so only what is needed is asked
}

// Open starts the program for a problem. Cancelling ctx interrupts any wait for it.
func Open(ctx context.Context, source Source, problem env.Spec, config Config) (*Policy, error) {
	run, err := source.program(cmp.Or(config.Timeout, time.Minute))
	if err != nil {
		return nil, err
	}
	run.MaxValues = maxValues
	if problem.Action.Count+problem.Action.Dim() == 0 {
		return nil, errors.New("a policy in another program needs an environment, or a log with a column for the action")
	}
	p := &Policy{}
	if config.Logged {
		if problem, p.numbered = widen(problem); readsColumns(source) {
			problem = unpooled(problem)
		}
	}
	p.problem = policywire.ProblemOf(problem, config.Logged)
	began := time.Now()
	ctx, cancel := context.WithCancel(ctx)
	first, err := start(ctx, run, p.problem)
	if err != nil {
		cancel()
		return nil, err
	}
	p.pool = newPool(first, cmp.Or(config.Processes, runtime.GOMAXPROCS(0)), time.Since(began), cancel,
		func() (*program, error) { return start(ctx, run, p.problem) })
	if err := p.adopt(first.hello, problem); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

// adopt sets what the policy reads and answers, from its hello and the problem.
func (p *Policy) adopt(hello policywire.Hello, problem env.Spec) error {
	p.hello = hello
	p.spec = policy.Spec{Observation: problem.Observation, Action: problem.Action, SeesTime: hello.Time, SeesReturn: hello.Return}
	if hello.Observation != nil {
		p.spec.Observation = hello.Observation.Space()
	}
	if hello.Action != nil {
		p.spec.Action, p.numbered = hello.Action.Space(), false
	}
	p.warn(hello.Warnings...)
	if p.problem.Logged && !hello.Describe && hello.Action == nil && problem.Action.Count > 0 && !p.numbered {
		p.warn(fmt.Sprintf("the program does not name its actions, so its 0 is taken for the log's %q, and so on in sorted order; "+
			`give them in its hello, as in "action": {"labels": [...]}`, problem.Action.Label(0)))
	}
	reads, actions := p.spec.Observation, p.spec.Action
	if reads.Count == 0 { // it may read nothing
		reads.Count = 1
	}
	if err := (env.Spec{Observation: reads, Action: actions, Discount: 1}).Validate(); err != nil {
		return fmt.Errorf("the policy's %w", err)
	}
	if actions.Count > maxActions {
		return fmt.Errorf("the policy has %d actions, and the limit is %d", actions.Count, maxActions)
	}
	for j, low := range actions.Low {
		if width := actions.High[j] - low; hello.Squashed && (width == 0 || math.IsInf(width, 0)) {
			return errors.New("a squashed Gaussian needs a box of actions with finite, distinct bounds")
		}
	}
	return nil
}

// Spec implements [policy.Policy].
func (p *Policy) Spec() policy.Spec { return p.spec }

// Actor implements [policy.Policy]. It is a [policy.BatchActor], and for discrete
// actions a [policy.Chooser]. A program that gives only actions has probability 1 on
// each, unless it draws them itself: then asking for a probability is an error.
func (p *Policy) Actor() policy.Actor {
	if p.spec.Action.Count > 0 {
		return chooser{&actor{Policy: p}}
	}
	return &actor{Policy: p}
}

// Reach returns the box in which the policy's draws fall, for [policy.CoversBox].
func (p *Policy) Reach() env.Space {
	if p.hello.Squashed {
		return p.spec.Action
	}
	n := p.spec.Action.Dim()
	return env.Box(slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n))
}

// Caveats returns the reasons so far to doubt what is measured of the policy.
func (p *Policy) Caveats() warning.List {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.caveats)
}

func (p *Policy) warn(texts ...string) {
	const most = 10
	for _, text := range texts {
		p.mu.Lock()
		if len(p.caveats) < most {
			p.caveats.Add(warning.Warning{Kind: warning.Input, Message: text[:min(len(text), 1000)]})
		}
		p.mu.Unlock()
	}
}

// Close tests the programs once more for hidden state, and ends them. An error
// means that what was measured of the policy does not hold. No call may be under way.
func (p *Policy) Close() error { return p.pool.close(p.replayKept) }
