package rollout

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/lookup"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// solo is the state of the second loop, which runs one episode after another under
// the same [rules]. It pays when neither side gains from batches: passing columns
// around costs more than a cheap step does, as BenchmarkSteps shows.
type solo struct {
	episode
	step                    env.TimeStep
	envStream, policyStream rng.Stream

	table     lookup.Table
	hasTable  bool
	tabulated uint // the indexes at which a step needs only the table
	pause     int  // the time at which to watch, or to end
}

// unwatched is the most steps that a table takes without a look at the context and
// the size of the record.
const unwatched = 64

// tableOf returns the table of an actor's policy, or nil if it is not a small one.
func tableOf(actor policy.Actor) *lookup.Table {
	if actor, ok := actor.(interface{ Lookup() *lookup.Table }); ok {
		return actor.Lookup()
	}
	return nil
}

func (w *worker) runSolo() error {
	s := &w.solo
	if table := w.job.table; table != nil {
		s.table, s.hasTable, s.tabulated = *table, true, w.simpleIndexes
	}
	for w.takeBlock() {
		if w.job.blocks != nil {
			s.record, s.counted = &w.job.blocks[w.next/w.job.blockSize].Trajectories, 0
		}
		for ; w.next < w.end; w.next++ {
			if err := w.runEpisode(w.job.first + int64(w.next)); err != nil {
				return err
			}
			if err := w.finish(&s.episode, &s.step); err != nil {
				return err
			}
		}
	}
	return nil
}

// replay runs the episodes that were in the lanes at a failure again, in order.
// So the one that is reported is the same for any number of lanes and workers.
func (w *worker) replay(episodes []episode) error {
	slices.SortFunc(episodes, func(a, b episode) int { return cmp.Compare(a.number, b.number) })
	for _, e := range episodes {
		if e.time == 0 && e.weight == 0 {
			continue // the lane was never used
		}
		if err := w.runEpisode(e.number); err != nil {
			return err
		}
	}
	return nil
}

// runEpisode reaches all state through w, as the compiler saves locals around each call.
func (w *worker) runEpisode(number int64) error {
	if w.job.cancelled.Load() {
		return context.Canceled
	}
	s := &w.solo
	s.envStream, s.policyStream = w.begin(&s.episode, &s.step, number)
	s.pause = min(unwatched, w.horizon)
	if err := w.env.Reset(&s.envStream, &s.step); err != nil {
		return err
	}
	for !s.step.Done() {
		if index := s.step.Observation.Index; uint(index) < s.tabulated && s.step.Allowed == nil {
			action := s.table.Draw(index, &s.policyStream)
			s.step.Reward = 0
			if err := w.env.Step(env.Action{Index: action}, &s.step); err != nil {
				return err
			}
			if s.record != nil {
				// Filled in place, as copying a record that was just built stalls the processor.
				s.record.Steps = append(s.record.Steps, env.Record{})
				r := &s.record.Steps[len(s.record.Steps)-1]
				r.Index, r.Action, r.Time, r.Return, r.Reward = int32(index), int32(action), int32(s.time), s.total, s.step.Reward
			}
		} else if err := w.takeStep(); err != nil {
			return err
		}
		if s.account(&s.step, w.spec.Discount, s.pause) {
			if s.time == w.horizon || math.IsNaN(s.total-s.total) {
				return w.checkEnd(&s.episode, &s.step)
			}
			s.pause = min(s.time+unwatched, w.horizon)
			if err := w.watch(); err != nil {
				return err
			}
		}
	}
	return nil
}

// watch returns the reason to stop, if there is one.
func (w *worker) watch() error {
	if w.job.cancelled.Load() {
		return context.Canceled
	}
	if w.solo.record == nil {
		return nil
	}
	return w.hold(&w.solo.episode)
}

// takeStep takes and records any step, where a table alone does not serve.
func (w *worker) takeStep() (err error) {
	s := &w.solo
	if s.record != nil || w.job.cancelled.Load() { // or else the call is wasted
		if err := w.watch(); err != nil {
			return err
		}
	}
	if !w.simple(&s.step) {
		if err := w.checkObservation(&s.step); err != nil {
			return err
		}
	}
	var action env.Action
	if s.hasTable && s.step.Allowed == nil {
		action.Index = s.table.Draw(s.step.Observation.Index, &s.policyStream)
	} else if action, err = w.actor.Act(&s.step, &s.policyStream); err != nil {
		return err
	}
	if action, err = w.admit(&s.episode, &s.step, action); err != nil {
		return err
	}
	s.step.Reward = 0
	err = w.env.Step(action, &s.step)
	s.recordReward(&s.step)
	return err
}
