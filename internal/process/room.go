package process

import (
	"errors"
	"fmt"
	"math"
	"runtime"
)

// room is the heap that "ulimit -v" leaves. It is set before any work starts.
var room int64 = math.MaxInt64

// ErrMemory is the cause when a job is refused for the memory that it would take.
var ErrMemory = errors.New("too large for memory")

// Room returns the bytes that a job may count on. It is the largest int64 unless
// [Main] owns the process and its address space is capped.
func Room() int64 { return room }

// Fit returns an [ErrMemory] unless so many things, of so many bytes each, fit in
// what is left of [Room]. Go cannot recover from a failed allocation, so large jobs ask first.
func Fit(count, bytesEach int64, things string) error {
	if !Reclaim(count * bytesEach) {
		return nil
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	if most := max(room-int64(memory.HeapAlloc), 0) / bytesEach; count > most {
		return fmt.Errorf("%w: there are %d %s, and under this ulimit -v the limit is %d", ErrMemory, count, things, most)
	}
	return nil
}

// Reclaim collects garbage if the bytes about to be taken are much of [Room], and
// reports whether they are. Go's own collection starts only after it has taken them.
func Reclaim(bytes int64) bool {
	if bytes < room/16 {
		return false
	}
	runtime.GC()
	runtime.GC() // which frees what pools held
	return true
}
