package estimates

import (
	"context"

	"github.com/riskgym/riskgym/internal/limit"
)

// MemoryLimit returns the bytes that a column or a log may take, and what to raise for more.
func MemoryLimit(ctx context.Context) (bytes int64, raise string) {
	b := limit.Memory(ctx)
	return b.Bytes, b.Raise
}

// LargeTable is the number of rows past which memory is worth extra collections.
const LargeTable = 1 << 20
