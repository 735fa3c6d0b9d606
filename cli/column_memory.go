package cli

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/limit"
)

// memoryFlag declares the limit, in MiB, on what a column or a log may take.
func memoryFlag(flags *pflag.FlagSet, mib *int, what string) {
	*mib = 1024
	countFlag(flags, mib, "max-memory", 1<<20, "MiB that "+what+" may take; the process needs about half as much again")
}

// memoryLimit returns the bytes that the flag allows, or fewer under a cap on memory,
// and what to raise for more.
func memoryLimit(mib int) (bytes int64, raise string) {
	if b := limit.Memory(context.TODO()); b.Bytes/20*19 < int64(mib)<<20 {
		return b.Bytes / 20 * 19, b.Raise
	}
	return int64(mib) << 20, "raise --max-memory"
}

// largeTable is the number of rows past which memory is worth extra collections.
const largeTable = 1 << 20
