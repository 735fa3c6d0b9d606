package cluster

import (
	"fmt"
	"testing"
	"time"
)

// BenchmarkSweep times 1,000 short runs on one core of this process's machine,
// and then through a server on one and on two workers of one slot each.
func BenchmarkSweep(b *testing.B) {
	const runs = 1000
	server := startServer(b)
	var seconds [3]float64 // by the number of workers
	for i := 0; b.Loop(); i++ {
		for workers := range seconds {
			s := server.site(b, fmt.Sprint(i, "-", workers))
			s.grid(fmt.Sprintf("command: evaluate\nenv: gridrisk\npolicy: uniform\nmeasure: mean\nepisodes: 2000\nseeds: 1..%d\n", runs))
			for range workers {
				s.worker("--workers", "1")
			}
			began := time.Now()
			if workers == 0 {
				s.sweep("out", "--workers", "1").expect(b, 0, "1,000 done")
			} else {
				s.remoteSweep("out").expect(b, 0, "1,000 done")
			}
			seconds[workers] += time.Since(began).Seconds()
			for _, w := range s.workers {
				w.kill()
			}
		}
	}
	b.ReportMetric(1000*seconds[0]/float64(b.N*runs), "local-ms/run")
	b.ReportMetric(1000*(seconds[1]-seconds[0])/float64(b.N*runs), "overhead-ms/run")
	b.ReportMetric(seconds[1]/seconds[2], "two/one")
}
