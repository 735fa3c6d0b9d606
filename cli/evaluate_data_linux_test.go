package cli_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// BenchmarkLargeLog runs wis on 10M rows in 1M episodes, whose rewards and
// propensities seldom repeat, and reports the peak memory of the process.
func BenchmarkLargeLog(b *testing.B) {
	const episodes, steps = 1_000_000, 10
	for name, stride := range map[string]int{"sorted": 1, "scattered": 6_180_339} { // which shares no factor with 10M
		b.Run(name, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "log.csv")
			file, err := os.Create(path)
			if err != nil {
				b.Fatal(err)
			}
			defer file.Close()
			w, r := bufio.NewWriterSize(file, 1<<20), rand.New(rand.NewPCG(1, 2))
			fmt.Fprintln(w, "episode,step,state,action,reward,propensity")
			for i := range episodes * steps {
				row := i * stride % (episodes * steps)
				fmt.Fprintf(w, "%d,%d,%d,%d,0.%d,0.%d\n", row/steps, row%steps, r.IntN(100), r.IntN(2), r.IntN(1e6), 450_000+r.IntN(1e5))
			}
			if err := w.Flush(); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				cmd := exec.CommandContext(b.Context(), "riskgym", "evaluate", "--data", path, "--policy", "probs:0.6/0.4")
				if output, err := cmd.CombinedOutput(); err != nil {
					b.Fatalf("%v\n%s", err, output)
				}
				peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
				b.ReportMetric(cmd.ProcessState.UserTime().Seconds(), "cpu-s")
				if b.ReportMetric(peak, "peak-MB"); peak > 500 {
					b.Errorf("the peak is %.0f MB; want under 500", peak)
				}
			}
		})
	}
}
