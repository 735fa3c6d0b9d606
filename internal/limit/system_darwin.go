package limit

import "golang.org/x/sys/unix"

func machineMemory() int64 {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return unknownMachine
	}
	return int64(bytes)
}

func caps() []Budget { return nil }
