//go:build linux

package main_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/riskgym/riskgym/bench/internal/featurelog"
)

// BenchmarkScaling runs each job at one size and at ten times that size, and reports
// the ratios of the command's CPU time and peak memory.
func BenchmarkScaling(b *testing.B) {
	dir := b.TempDir()
	program := filepath.Join(dir, "riskgym")
	if output, err := exec.CommandContext(b.Context(), "go", "build", "-o", program, "../cmd/riskgym").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, output)
	}
	run := func(b *testing.B, line string) (seconds, megabytes float64) {
		cmd := exec.CommandContext(b.Context(), program, strings.Fields(line+" --workers 1")...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOMAXPROCS=1")
		if output, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%s: %v: %s", line, err, output)
		}
		state := cmd.ProcessState
		usage, _ := state.SysUsage().(*syscall.Rusage)
		return (state.UserTime() + state.SystemTime()).Seconds(), float64(usage.Maxrss) / 1024
	}
	ring := func(states, horizon int) string {
		return fmt.Sprintf("--env tabular:file=%s,start=0,horizon=%d", writeRing(b, dir, states), horizon)
	}
	format := func(line string) func(int) string { return func(n int) string { return fmt.Sprintf(line, n) } }
	for _, job := range []struct {
		name string
		size int
		line func(size int) string
	}{
		{"episodes_mean", 1_000_000, format("evaluate --env singlestate:noise=1 --policy uniform --measure mean --episodes %d")},
		{"episodes_cvar_few", 1_000_000, format("evaluate --env singlestate --policy uniform --measure cvar:0.05 --episodes %d")},
		{"episodes_cvar_continuous", 500_000, format("evaluate --env singlestate:noise=1 --policy uniform --measure cvar:0.05 --episodes %d")},
		{"states", 5000, func(n int) string { return "evaluate --method exact --policy uniform --measure mean " + ring(n, 100) }},
		{"horizon", 200, func(n int) string { return "evaluate --policy uniform --measure mean --episodes 10000 " + ring(100, n) }},
		{"parameters", 100, format("train --env cartpole:horizon=8 --measure mean --episodes 4000 --eval-episodes 100 --policy mlp:hidden=%d")},
		{"log_rows", 100_000, func(n int) string {
			run(b, fmt.Sprintf("collect --policy uniform --out log.csv --force --episodes %d %s", n/5, ring(100, 5)))
			return "evaluate --data log.csv --policy probs:0.6/0.4 --measure cvar:0.05"
		}},
		{"feature_rows", 100_000, func(n int) string {
			if err := featurelog.Write(filepath.Join(dir, "features.csv"), n); err != nil {
				b.Fatal(err)
			}
			return "evaluate --data features.csv --policy probs:0/1/0/0 --estimator dr --estimate-propensity --measure mean"
		}},
	} {
		b.Run(job.name, func(b *testing.B) {
			seconds, megabytes := [2]float64{math.Inf(1), math.Inf(1)}, [2]float64{}
			for b.Loop() {
				for i, size := range []int{job.size, 10 * job.size} {
					took, peak := run(b, job.line(size))
					seconds[i], megabytes[i] = min(seconds[i], took), max(megabytes[i], peak)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(seconds[1]/seconds[0], "time-ratio")
			b.ReportMetric(megabytes[1]/megabytes[0], "memory-ratio")
			b.ReportMetric(seconds[1], "large-s")
			b.ReportMetric(megabytes[1], "large-MB")
		})
	}
}

// writeRing writes a problem that never ends, whose jumps soon reach every state.
func writeRing(b *testing.B, dir string, states int) (name string) {
	table := bytes.NewBufferString("state,action,next_state,probability,reward\n")
	for state := range states {
		for k := range 4 {
			fmt.Fprintf(table, "%d,%d,%d,0.5,%d\n", state, k/2, (4*state+k)%states, (state+k)%3)
		}
	}
	name = fmt.Sprintf("ring%d.csv", states)
	if err := os.WriteFile(filepath.Join(dir, name), table.Bytes(), 0o600); err != nil {
		b.Fatal(err)
	}
	return name
}
