package cluster

import (
	"fmt"
	"testing"
	"time"
)

// BenchmarkSweep sends 1,000 short runs through a server: half to one worker,
// and half to two, each of one slot. As many on one local core are the baseline.
func BenchmarkSweep(b *testing.B) {
	const runs = 500
	server := startServer(b)
	var seconds [3]float64 // by the number of workers
	for i := 0; b.Loop(); i++ {
		for workers := range seconds {
			s := server.site(b, fmt.Sprint(i, "-", workers))
			s.grid(fmt.Sprintf("command: evaluate\nenv: gridrisk\npolicy: uniform\nmeasure: mean\nepisodes: 2000\nseeds: 1..%d\n", runs))
			for range workers {
				s.worker("--workers", "1")
			}
			began, sweep := time.Now(), s.remoteSweep
			if workers == 0 {
				sweep = s.sweep
			}
			sweep("out", "--workers", "1").expect(b, 0, fmt.Sprint(runs, " done"))
			seconds[workers] += time.Since(began).Seconds()
			for _, w := range s.workers {
				w.kill()
			}
		}
	}
	server.kill()
	state, perRun := server.cmd.ProcessState, 1000/float64(b.N*runs)
	b.ReportMetric(seconds[0]*perRun, "local-ms/run")
	b.ReportMetric((seconds[1]-seconds[0])*perRun, "overhead-ms/run")
	b.ReportMetric((state.UserTime()+state.SystemTime()).Seconds()*perRun/2, "server-cpu-ms/run")
	b.ReportMetric(seconds[1]/seconds[2], "two/one")
}
