package rollout

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
)

// worker runs blocks of a job's episodes, in lanes or one after another.
type worker struct {
	_ [64]byte // keeps two workers off one cache line
	rules
	job   *job
	seed  uint64
	env   env.Env
	actor policy.Actor

	next, end int // the episodes of its block that it has yet to start
	uncounted int // bytes recorded, and not yet in the job's total
	steps     int64

	solo    solo
	lanes   *lanes               // nil if it runs solo
	unfiled []unfiled            // records of the lanes, in the order of their episodes
	spare   *[]*env.Trajectories // empty ones, which outlive the job

	err      error
	failedAt int64 // the episode
	_        [64]byte
}

// work runs episodes until none is left or one has failed.
func (w *worker) work() {
	if w.lanes == nil {
		w.try(w.runSolo)
		return
	}
	w.try(w.runLanes)
	// A Batch names the episode of its own fault, which may have ended its program.
	_, remote := w.env.(env.Batch)
	if w.err != nil && (!remote || w.lanes.acting) && !errors.Is(w.err, limit.Err) {
		episodes := w.lanes.episodes
		w.lanes = nil
		w.try(func() error { return w.replay(episodes) })
	}
}

// try turns an error or a panic into the job's failure.
func (w *worker) try(run func() error) {
	defer func() {
		if cause := recover(); cause != nil {
			w.fail(fmt.Errorf("panic: %v", cause))
		}
	}()
	if err := run(); err != nil {
		w.fail(err)
	}
}

func (w *worker) fail(err error) {
	e := &w.solo.episode
	if w.lanes != nil {
		e = &w.lanes.episodes[w.lanes.blamed]
	}
	episode, number := "episode", e.number
	if number >= Holdout {
		episode, number = "held-out episode", number-Holdout
	}
	w.err, w.failedAt = fmt.Errorf("%s %d, step %d, seed %d: %w", episode, number, e.time, w.seed, err), e.number
	w.job.failed.Store(true)
}

// takeBlock takes the job's next block, unless none is left or one has failed.
func (w *worker) takeBlock() bool {
	j := w.job
	if j.failed.Load() {
		return false
	}
	block := int(j.taken.Add(1)) - 1
	if block >= j.blockCount() {
		return false
	}
	if j.blocks != nil {
		j.blocks[block].Clear()
	}
	w.next, w.end = block*j.blockSize, min((block+1)*j.blockSize, j.n)
	return true
}

// finish gives the job the result of an episode.
func (w *worker) finish(e *episode, last *env.TimeStep) error {
	if w.steps += int64(e.time); e.record == nil {
		w.job.returns[e.number-w.job.first] = e.total
		return nil
	}
	e.record.End(last)
	return w.hold(e)
}
