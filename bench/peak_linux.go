package main

import (
	"os"
	"syscall"
)

// peakBytes is a finished process's largest resident size. Linux counts the
// parent's size at the fork too, so the harness itself holds no large data.
func peakBytes(state *os.ProcessState) float64 {
	return 1024 * float64(state.SysUsage().(*syscall.Rusage).Maxrss)
}
