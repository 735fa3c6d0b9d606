package process

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"syscall"
)

// keepWithinAddressSpace has garbage collected before it fills what "ulimit -v" leaves.
// Go does not read that limit, and has reserved over half of 2 GB before it starts.
func keepWithinAddressSpace() {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur > math.MaxInt64 {
		return
	}
	var pages int64
	if sizes, err := os.ReadFile("/proc/self/statm"); err != nil {
		return
	} else if _, err := fmt.Sscan(string(sizes), &pages); err != nil {
		return
	}
	const least = 64 << 20 // the first heap, which is reserved already
	left := int64(limit.Cur) - pages*int64(os.Getpagesize())
	room = max(left/4*3, least) // the rest is for gaps in the heap
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(room)
	}
}
