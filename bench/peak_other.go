//go:build !linux

package main

import "os"

// peakBytes is 0 here, which leaves memory out of the table.
func peakBytes(*os.ProcessState) float64 { return 0 }
