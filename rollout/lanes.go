package rollout

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// lanes runs episodes side by side, one step at a time. It knows nothing of jobs:
// its caller starts an episode in a free lane, advances, and reads the lanes that
// ended. Between two advances, the caller may change the actor and the records.
type lanes struct {
	rules
	env.Columns
	episodes  []episode
	simulator simulator
	actor     policy.BatchActor

	// The lanes that wait for their reset, that wait for an action, and whose
	// episodes ended in the last advance.
	starting, running, ended []int

	blamed int  // the lane that an error is about
	acting bool // whether it came from the actor
}

func newLanes(rules rules, sim simulator, actor policy.Actor, count int) *lanes {
	l := &lanes{
		rules: rules, simulator: sim, actor: asBatchActor(actor), episodes: padded[episode](count),
		starting: padded[int](count)[:0], running: padded[int](count)[:0], ended: padded[int](count)[:0],
	}
	l.Steps, l.Actions = padded[env.TimeStep](count), padded[env.Action](count)
	l.EnvStreams, l.PolicyStreams = padded[rng.Stream](count), padded[rng.Stream](count)
	if rules.keep.experience {
		l.LogProbabilities = padded[float64](count)
	}
	return l
}

// padded returns a slice that shares no cache line with another worker's.
func padded[T any](n int) []T { return make([]T, n+16)[8 : 8+n : 8+n] }

// start gives a free lane an episode, which the next advance resets. Its steps
// go to the record, unless that is nil.
func (l *lanes) start(lane int, number int64, record *env.Trajectories) {
	e := &l.episodes[lane]
	l.EnvStreams[lane], l.PolicyStreams[lane] = l.begin(e, &l.Steps[lane], number)
	e.record, e.counted = record, 0
	l.starting = append(l.starting, lane)
}

// advance takes one step in the running lanes, and resets the starting ones. After
// an error the lanes are of no further use.
func (l *lanes) advance() error {
	if len(l.running) > 0 {
		if err := l.act(); err != nil {
			return err
		}
	}
	if err := l.simulator.advance(l.starting, l.running, &l.Columns); err != nil {
		return l.blame(err)
	}
	return l.settle()
}

// act fills the column of actions, as the environment gets them.
func (l *lanes) act() (err error) {
	l.blamed, l.acting = l.running[0], true
	if err := l.actor.ActAll(l.running, &l.Columns); err != nil {
		return l.blame(err)
	}
	l.acting = false
	steps, count := l.Steps, uint(l.spec.Action.Count)
	actions, episodes := l.Actions[:len(steps)], l.episodes[:len(steps)]
	for _, i := range l.running {
		e, step := &episodes[i], &steps[i]
		if step.Allowed != nil || uint(actions[i].Index) >= count || e.record != nil {
			if actions[i], err = l.admit(e, step, actions[i]); err != nil {
				l.blamed = i
				return err
			}
			if l.keep.experience {
				e.record.LogProbabilities = append(e.record.LogProbabilities, l.LogProbabilities[i])
			}
		}
		step.Reward = 0
	}
	return nil
}

// settle books what the simulator did, and sorts the lanes into running and ended.
func (l *lanes) settle() error {
	moved, stepped := append(l.running, l.starting...), len(l.running)
	steps, running := l.Steps, 0
	episodes := l.episodes[:len(steps)]
	l.starting, l.ended = l.starting[:0], l.ended[:0]
	for k, i := range moved {
		e, step := &episodes[i], &steps[i]
		if k < stepped {
			e.recordReward(step)
			if e.account(step, l.spec.Discount, l.horizon) {
				if err := l.checkEnd(e, step); err != nil {
					l.blamed = i
					return err
				}
			}
		}
		if step.Done() {
			l.ended = append(l.ended, i)
			continue
		}
		if !l.simple(step) {
			if err := l.checkObservation(step); err != nil {
				l.blamed = i
				return err
			}
		}
		moved[running] = i
		running++
	}
	l.running = moved[:running]
	return nil
}

// blame finds the lane for the error of a call on many: the one that the error names
// with a method Slot, or else the first.
func (l *lanes) blame(err error) error {
	var named interface{ Slot() int }
	if errors.As(err, &named) && uint(named.Slot()) < uint(len(l.Steps)) {
		l.blamed = named.Slot()
		return err
	}
	busy := append(l.running, l.starting...)
	if l.blamed = busy[0]; len(busy) > 1 {
		return fmt.Errorf("or one of the %d that ran beside it: %w", len(busy)-1, err)
	}
	return err
}
