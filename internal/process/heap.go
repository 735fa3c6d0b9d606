package process

import (
	"os"
	"runtime/debug"
	"sync"
	"time"
)

// collector is the state of the garbage collector's tuning.
var collector struct {
	sync.Mutex
	ours  bool // false within another's program, or if the user has set GOGC
	eager int  // callers that want it so

	// Go first collects at 4 MB, where a short job spends much of its time marking the
	// program's own tables. These bytes put that off. They are never touched, and so
	// take no real memory.
	ballast []byte
}

func takeCollector() {
	if os.Getenv("GOGC") == "" {
		collector.ours, collector.ballast = true, make([]byte, 12<<20)
	}
}

// CollectEagerly keeps garbage from doubling the memory of a large table, from after
// a delay until the returned function is called. A table has few pointers, so a
// collection is cheap. It does nothing in a process that [Main] does not own.
func CollectEagerly(delay time.Duration) (stop func()) {
	timer := time.AfterFunc(delay, func() { addEager(1) })
	return func() {
		if !timer.Stop() {
			addEager(-1)
		}
	}
}

func addEager(change int) {
	collector.Lock()
	defer collector.Unlock()
	switch collector.eager += change; {
	case !collector.ours:
	case collector.eager > 0:
		debug.SetGCPercent(30)
	default:
		debug.SetGCPercent(100)
	}
}
