package limit

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// TuneCollector keeps garbage within the system's budget, which Go does not read. Only
// a program's start may call it. GOMEMLIMIT and GOGC win where they are set.
func TuneCollector() { tuned.Do(tune) }

var tuned sync.Once

func tune() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(system().Bytes)
	}
	if os.Getenv("GOGC") == "" {
		pace(struct{}{})
	}
}

// pace sets the collector's pace, and does so again after every collection.
func pace(struct{}) {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(heap)
	debug.SetGCPercent(garbagePercent(int64(heap[0].Value.Uint64()), int64(heap[1].Value.Uint64())))
	runtime.AddCleanup(new(*byte), pace, struct{}{})
}

// garbagePercent says how far garbage may grow the heap between collections. Go's 100
// makes a short job spend much of its time marking the program's own tables, and doubles
// the memory of a large table, which has few pointers and so is cheap to collect.
func garbagePercent(live, pointers int64) int {
	const leastLive, leastGarbage = 4 << 20, 16 << 20
	live = max(live, leastLive)
	garbage := max(leastGarbage, min(live, live*3/10+4*pointers))
	return int(100 * garbage / live)
}
