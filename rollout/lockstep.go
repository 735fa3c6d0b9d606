package rollout

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
)

// slot is one of the episodes that a worker runs side by side.
type slot struct {
	episode
	index   int // in the job
	running bool
	last    *env.Record
}

// runLockstep runs the episodes [first, end) of the job on an environment that
// advances many in one call. A slot that finishes starts the next episode.
func (w *worker) runLockstep(batch env.Batch, first, end int) error {
	slots := make([]slot, min(max(batch.Slots(), 1), end-first))
	var records []env.Trajectories // one for each episode, as they end in any order
	if w.record != nil {
		records = make([]env.Trajectories, end-first)
	}
	calls := make([]env.Call, 0, len(slots))
	for next := first; ; calls = calls[:0] {
		for i := range slots {
			s := &slots[i]
			w.current = &s.episode
			switch {
			case s.running:
				action, record, err := w.decide(&s.episode)
				if err == nil && record != nil {
					err = w.hold(&s.episode)
				}
				if err != nil {
					return err
				}
				s.last, calls = record, append(calls, env.Call{Slot: i, Action: action, Step: &s.step})
			case next < end:
				s.index, s.running, next = next, true, next+1
				w.begin(&s.episode, s.index)
				if records != nil {
					s.record, s.counted = &records[s.index-first], 0
				}
				calls = append(calls, env.Call{Slot: i, Reset: &s.envStream, Step: &s.step})
			}
		}
		if len(calls) == 0 {
			break
		}
		if err := w.advance(batch, slots, calls); err != nil {
			return err
		}
	}
	for i := range records {
		w.record.Append(&records[i])
	}
	return nil
}

// advance makes one round trip, and books its results.
func (w *worker) advance(batch env.Batch, slots []slot, calls []env.Call) error {
	if w.job.cancelled.Load() {
		return context.Canceled
	}
	w.current = &slots[calls[0].Slot].episode
	if err := batch.Advance(calls); err != nil {
		var blamed interface{ Slot() int }
		if errors.As(err, &blamed) && uint(blamed.Slot()) < uint(len(slots)) {
			w.current = &slots[blamed.Slot()].episode
		} else if len(calls) > 1 {
			return fmt.Errorf("or one of the %d that ran beside it: %w", len(calls)-1, err)
		}
		return err
	}
	for _, call := range calls {
		s := &slots[call.Slot]
		w.current = &s.episode
		if call.Reset == nil {
			if err := w.account(&s.episode, s.last); err != nil {
				return err
			}
		}
		if s.step.Done() {
			s.running = false
			w.finish(&s.episode, s.index)
		}
	}
	return nil
}
