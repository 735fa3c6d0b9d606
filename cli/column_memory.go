package cli

import (
	"os"
	"runtime/debug"

	"github.com/spf13/pflag"
)

// memoryFlag declares the limit, in MiB, on what a column or a log may take.
func memoryFlag(flags *pflag.FlagSet, mib *int, what string) {
	*mib = 512
	countFlag(flags, mib, "max-memory", 1<<20, "MiB that "+what+" may take; the process needs about half as much again")
}

// largeTable is the number of rows past which memory is worth extra collections.
const largeTable = 1 << 20

// collectEagerly keeps garbage from doubling the memory of a large table, until the
// returned function is called. A table has few pointers, so a collection is cheap.
func collectEagerly() (restore func()) {
	const percent = 30
	if os.Getenv("GOGC") == "" {
		if before := debug.SetGCPercent(percent); before != percent {
			return func() { debug.SetGCPercent(before) }
		}
	}
	return func() {}
}
