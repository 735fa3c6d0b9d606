package rollout

import (
	"context"

	"github.com/riskgym/riskgym/internal/limit"
)

// heldLimit is the most bytes of steps that one call records. Steps are copied as their
// slices grow, and when blocks are joined.
func heldLimit(ctx context.Context) int64 { return limit.Memory(ctx).Bytes / 4 }

// hold counts what e has recorded since the last call. It adds to the job's total
// only now and then, to keep workers off one cache line.
func (w *worker) hold(e *episode) error {
	bytes := e.record.Bytes()
	w.uncounted, e.counted = w.uncounted+bytes-e.counted, bytes
	if w.uncounted < 1<<16 {
		return nil
	}
	total := w.job.held.Add(int64(w.uncounted))
	if w.uncounted = 0; total <= w.job.mostHeld {
		return nil
	}
	return limit.Errorf("the steps that are recorded at once pass the limit of %d MiB; use a shorter horizon, a smaller batch, or smaller observations",
		w.job.mostHeld>>20)
}
