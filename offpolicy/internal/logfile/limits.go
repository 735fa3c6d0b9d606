package logfile

import (
	"context"

	"github.com/riskgym/riskgym/internal/limit"
)

const (
	// A row and a component of a vector count as so many bytes of the budget, however well
	// they pack. A smaller budget than leastBudget is left to checkSize.
	rowBytes, componentBytes = 10, 1
	leastBudget              = 500_000_000
	maxRows                  = 2_000_000_000 // rows are numbered in an int32

	// What the parts of a log take, with the copies and tables that weighing makes of them.
	episodeBytes = 80
	runBytes     = 4
	idBytes      = 32 // of an episode whose id is out of order
	labelBytes   = 160
	maskBytes    = 96

	rowsPerCheck = 16 // of a log's size, which one row can raise by a few MiB
)

// limitRows bounds the time spent on rows that take no memory, as when all are alike.
func (r *reader) limitRows(budget limit.Budget) {
	width := len(r.at.stateVector) + len(r.at.named) + len(r.at.actionVector)
	rows, remedy := max(budget.Bytes, leastBudget)/int64(max(rowBytes, width*componentBytes)), budget.Raise+", or use a sample of its episodes"
	if rows > maxRows {
		rows, remedy = maxRows, "use a sample of its episodes"
	}
	r.Limit(int(rows), remedy)
}

// budget returns the memory that a log may take.
func (c Config) budget(ctx context.Context) limit.Budget {
	if c.MaxBytes > 0 {
		return limit.Budget{Bytes: c.MaxBytes, Raise: "allow it more"}
	}
	given, system := limit.Memory(ctx), limit.Memory(context.Background())
	if system.Bytes -= system.Bytes / 20; system.Bytes < given.Bytes { // the rest of the process needs some
		return system
	}
	return given
}

// checkSize refuses a log that takes too much memory. The size is worked out and not
// measured, so under one budget a log passes or fails alike on every machine.
func (r *reader) checkSize(budget limit.Budget) error {
	size := 0
	for _, f := range r.fields {
		size += f.size()
	}
	if int64(size) > budget.Bytes {
		return r.Errorf("%w", limit.Errorf("the log takes too much memory: the limit is %d MiB; %s, or use a sample of its episodes", budget.Bytes>>20, budget.Raise))
	}
	return nil
}
