package limit

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"syscall"
)

func machineMemory() int64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return unknownMachine
	}
	return int64(info.Totalram) * int64(info.Unit)
}

// caps leaves a quarter of each cap for gaps in the heap, and for the programs that a job starts.
func caps() []Budget {
	const firstHeap = 64 << 20 // which is reserved already
	return []Budget{
		{containerMemory(os.DirFS("/")) / 4 * 3, "give the container more memory"},
		{max(addressSpaceLeft()/4*3, firstHeap), "raise ulimit -v"},
	}
}

// containerMemory returns the least cap on the process's control group and those above it.
func containerMemory(root fs.FS) int64 {
	least := int64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3) // number, controllers, group
		folder, file := "sys/fs/cgroup", "memory.max"
		switch {
		case len(fields) < 3:
			continue
		case strings.Contains(fields[1], "memory"): // version 1
			folder, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		case fields[1] != "":
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(folder, group, file))
			if bytes, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				least = min(least, bytes)
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}

// addressSpaceLeft returns what "ulimit -v" leaves. Go reserves over half of 2 GB before it starts.
func addressSpaceLeft() int64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur > math.MaxInt64 {
		return math.MaxInt64
	}
	var pages int64
	sizes, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(sizes), &pages) // if it is unknown, count none
	return int64(limit.Cur) - pages*int64(os.Getpagesize())
}
