package cli

import (
	"time"

	"github.com/spf13/pflag"
)

// memoryFlag declares the limit, in MiB, on what a column or a log may take.
func memoryFlag(flags *pflag.FlagSet, mib *int, what string) {
	*mib = 512
	countFlag(flags, mib, "max-memory", 1<<20, "MiB that "+what+" may take; the process needs about half as much again")
}

// largeTable is the number of rows past which memory is worth extra collections.
const largeTable = 1 << 20

// shortRead stands for largeTable while the size of a table is not yet known.
const shortRead = 100 * time.Millisecond
