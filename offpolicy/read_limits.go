package offpolicy

import (
	"fmt"

	"github.com/riskgym/riskgym/internal/limit"
)

// ErrTooLarge is the cause when a log passes [ReadConfig.MaxBytes].
var ErrTooLarge = limit.Err

const (
	maxRows         = 50_000_000
	maxNumbers      = 500_000_000 // rows times the components of vectors
	defaultMaxBytes = 1 << 30

	// What the parts of a log take, with the copies and tables that weighing makes of them.
	episodeBytes = 80
	runBytes     = 4
	idBytes      = 32 // of an episode whose id is out of order
	labelBytes   = 160
	maskBytes    = 96

	rowsPerCheck = 16 // of a log's size, which one row can raise by a few MiB
)

// limitRows bounds the time spent on rows that take no memory, as when all are alike.
func (r *logReader) limitRows() {
	if width := len(r.at.stateVector) + len(r.at.actionVector); width > maxNumbers/maxRows {
		r.Limit(maxNumbers/width, fmt.Sprintf("that is %d numbers at %d a row, so split the log or leave out the state", maxNumbers, width))
	} else {
		r.Limit(maxRows, "split the log, or use a sample of its episodes")
	}
}

// checkSize refuses a log that takes too much memory. The size is worked out and not
// measured, so a log passes or fails alike on every machine.
func (r *logReader) checkSize() error {
	if int64(r.size()) > r.maxBytes {
		return r.Errorf("%w", limit.Errorf("the log takes too much memory: the limit is %d MiB", r.maxBytes>>20))
	}
	return nil
}

func (r *logReader) size() int {
	rows, o := r.rows, &r.order
	size := rows.states.size() + rows.actions.size() + rows.masks.size() + rows.rewards.size() + rows.logPropensities.size() +
		rows.runOffsets.size() + o.seen.size() + o.episodes.size() + o.steps.size() + o.lineOffsets.size() +
		r.states.bytes + r.actions.bytes + o.ids.others.bytes + r.maskBytes +
		episodeBytes*o.seen.len() + runBytes*o.episodes.len() + idBytes*len(o.numbers)
	for _, columns := range [][]column[float64]{rows.stateVector, rows.actionVector, r.targets} {
		for i := range columns {
			size += columns[i].size()
		}
	}
	return size
}
