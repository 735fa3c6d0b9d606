package cli

import (
	"os"
	"runtime"
	"runtime/debug"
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

// collectEagerly keeps garbage from doubling the memory of a large table, until the
// returned function is called. A table has few pointers, so a collection is cheap.
func collectEagerly() (restore func()) {
	const percent = 30
	if os.Getenv("GOGC") == "" {
		if before := debug.SetGCPercent(percent); before != percent {
			return func() {
				if now := debug.SetGCPercent(before); now != percent {
					debug.SetGCPercent(now) // it was set meanwhile, so before is out of date
				}
			}
		}
	}
	return func() {}
}

// collectIfSlow is collectEagerly for reading a table of unknown size. It leaves a
// short job alone.
func collectIfSlow() (restore func()) {
	started := make(chan func(), 1)
	timer := time.AfterFunc(100*time.Millisecond, func() {
		// Main's own setting ends just after the first collection, and would undo this one.
		runtime.GC()
		runtime.GC()
		started <- collectEagerly()
	})
	return func() {
		if !timer.Stop() {
			(<-started)()
		}
	}
}
