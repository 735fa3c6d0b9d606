package process

import (
	"os"
	"runtime"
	"runtime/debug"
)

// collectLate lets a small heap reach about 32 MB before it is collected. Go starts
// at 4 MB, where a short job spends much of its time marking the program's own
// tables. The setting lasts for one collection, so a large heap is not affected.
func collectLate() {
	if os.Getenv("GOGC") == "" {
		before := debug.SetGCPercent(800)
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, before)
	}
}
