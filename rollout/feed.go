package rollout

import (
	"context"

	"github.com/riskgym/riskgym/env"
)

// unfiled is the record of an episode that has yet to join its block.
type unfiled struct {
	index  int
	record *env.Trajectories
}

// smallRecord is the most bytes of a record that is always kept for reuse. Of
// larger ones, a worker keeps one for each lane.
const smallRecord = 4096

// runLanes feeds the job's episodes to the lanes, and takes their results.
func (w *worker) runLanes() error {
	l := w.lanes
	for lane := range l.episodes {
		w.refill(lane)
	}
	var ahead scout
	if _, remote := w.env.(env.Batch); remote && w.spec.Horizon == 0 {
		ahead.patience = firstPatience
	}
	for len(l.starting)+len(l.running) > 0 {
		if w.job.cancelled.Load() {
			return context.Canceled
		}
		if err := l.advance(); err != nil {
			return err
		}
		if ahead.patience > 0 {
			ahead.steer(l)
		}
		for _, lane := range l.ended {
			if err := w.finish(&l.episodes[lane], &l.Steps[lane]); err != nil {
				l.blamed = lane
				return err
			}
			w.refill(lane)
		}
		if w.job.blocks != nil {
			if err := w.file(); err != nil {
				return err
			}
		}
	}
	return nil
}

// refill starts the next episode, if there is one, in a free lane.
func (w *worker) refill(lane int) {
	if w.next == w.end && !w.takeBlock() {
		return
	}
	var record *env.Trajectories
	if w.job.blocks != nil {
		if n := len(*w.spare); n > 0 {
			record, *w.spare = (*w.spare)[n-1], (*w.spare)[:n-1]
		} else {
			record = new(env.Trajectories)
		}
		w.unfiled = append(w.unfiled, unfiled{w.next, record})
	}
	w.lanes.start(lane, w.job.first+int64(w.next), record)
	w.next++
}

// file counts the records that are growing, and moves those that have ended to their
// blocks. Episodes end in any order, so a record may have to wait for earlier ones.
func (w *worker) file() error {
	l := w.lanes
	for _, lane := range l.running {
		if err := w.hold(&l.episodes[lane]); err != nil {
			l.blamed = lane
			return err
		}
	}
	for ; len(w.unfiled) > 0 && len(w.unfiled[0].record.Episodes) > 0; w.unfiled = w.unfiled[1:] {
		first := w.unfiled[0]
		w.job.blocks[first.index/w.job.blockSize].Append(first.record)
		if len(*w.spare) < len(l.episodes) || first.record.Bytes() <= smallRecord {
			first.record.Clear()
			*w.spare = append(*w.spare, first.record)
		}
		w.unfiled[0].record = nil // which frees it, if it was not kept
	}
	return nil
}
