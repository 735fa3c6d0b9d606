package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// usage is what a process took: wall-clock seconds, bytes at its peak, and seconds
// of CPU, with those of the processes that it waited for.
type usage struct{ seconds, peak, cpu float64 }

// do runs a step that is not timed.
func (l *lab) do(ctx context.Context, args ...string) error {
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Dir = l.root
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, output)
	}
	return nil
}

// measure runs a program on so many cores, and decodes the JSON that it prints.
func (l *lab) measure(ctx context.Context, cores int, result any, args []string) (usage, error) {
	if len(l.cpus) > 0 {
		if len(l.cpus) < cores {
			return usage{}, fmt.Errorf("it needs %d cores, and has %d", cores, len(l.cpus))
		}
		args = append([]string{"taskset", "-c", strings.Join(l.cpus[:cores], ",")}, args...)
	}
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	var stdout, stderr bytes.Buffer
	cmd.Dir, cmd.Stdout, cmd.Stderr = l.root, &stdout, &stderr
	// A forced OpenBLAS kernel could slow NumPy down.
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	for _, name := range []string{"GOMAXPROCS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"} {
		cmd.Env = append(cmd.Env, name+"="+strconv.Itoa(cores))
	}
	start := time.Now()
	err := cmd.Run()
	seconds := time.Since(start).Seconds()
	if err == nil {
		err = json.Unmarshal(stdout.Bytes(), result)
	}
	if err != nil {
		return usage{}, fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, &stderr)
	}
	return usage{seconds, peakBytes(cmd.ProcessState), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()}, nil
}

// allowedCPUs lists the cores that this process may use, or none without taskset.
func allowedCPUs() []string {
	output, err := exec.Command("taskset", "-cp", strconv.Itoa(os.Getpid())).Output()
	words := strings.Fields(string(output))
	if err != nil || len(words) == 0 {
		return nil
	}
	return expandCPUs(words[len(words)-1])
}

// expandCPUs spells out a list such as 0-2,5.
func expandCPUs(list string) []string {
	var cpus []string
	for part := range strings.SplitSeq(list, ",") {
		var first, last int
		switch n, _ := fmt.Sscanf(part, "%d-%d", &first, &last); n {
		case 0:
			return nil
		case 1:
			last = first
		}
		for cpu := first; cpu <= last; cpu++ {
			cpus = append(cpus, strconv.Itoa(cpu))
		}
	}
	return cpus
}
