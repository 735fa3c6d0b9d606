package limit

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

func machineMemory() int64 {
	status := struct { // MEMORYSTATUSEX
		length, load uint32
		physical     uint64
		_            [6]uint64
	}{length: 64}
	read := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")
	if ok, _, _ := read.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return unknownMachine
	}
	return int64(status.physical)
}

func caps() []Budget { return nil }
