//go:build !linux && !darwin && !windows

package limit

func machineMemory() int64 { return unknownMachine }

func caps() []Budget { return nil }
