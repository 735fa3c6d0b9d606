package bpsr_test

import (
	"testing"

	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/riskmeasures"
)

// BenchmarkGain reports the mean squared error of Monte Carlo over that of each
// variant, at equal episodes.
func BenchmarkGain(b *testing.B) {
	const seeds = 200
	for _, c := range []struct {
		name     string
		problem  problem
		alpha    float64
		episodes int
	}{
		{"singlestate/100", oneStep(b, 0, paperPolicy...), 0.1, 100},
		{"singlestate/2000", oneStep(b, 0, paperPolicy...), 0.1, 2000},
		{"short/errs=0.01", cliff(b, shortCliff, 0, 0.01), 0.05, 5000},
		{"short/errs=0.002", cliff(b, shortCliff, 0, 0.002), 0.05, 5000},
		{"long/errs=0.004", cliff(b, longCliff, 0, 0.004), 0.05, 5000},
		{"long/errs=0.001", cliff(b, longCliff, 0, 0.001), 0.05, 5000},
		{"short/errs=0.01/slip=0.01", cliff(b, shortCliff, 0.01, 0.01), 0.05, 5000},
		{"short/errs=0.002/slip=0.02", cliff(b, shortCliff, 0.02, 0.002), 0.05, 5000},
		{"long/errs=0.001/slip=0.005", cliff(b, longCliff, 0.005, 0.001), 0.05, 5000},
	} {
		for i, config := range []bpsr.Config{bpsr.DefaultConfig(), paperConfig()} {
			b.Run([]string{"default/", "paper/"}[i]+c.name, func(b *testing.B) {
				ratio, bias := c.problem.gain(b, riskmeasures.CVaR{Alpha: c.alpha}, config, c.episodes, seeds)
				b.ReportMetric(ratio, "gain")
				b.ReportMetric(bias, "bias/rmse")
			})
		}
	}
}

func TestSearchBeatsMonteCarlo(t *testing.T) {
	for _, c := range []struct {
		name            string
		problem         problem
		config          bpsr.Config
		alpha           float64
		episodes, seeds int
		least           float64
	}{
		{"singlestate", oneStep(t, 0, paperPolicy...), bpsr.DefaultConfig(), 0.1, 100, 200, 30},
		{"paper", oneStep(t, 0, paperPolicy...), paperConfig(), 0.1, 2000, 50, 2},
		{"cliff", cliff(t, shortCliff, 0, 0.002), bpsr.DefaultConfig(), 0.05, 2000, 25, 30},
		{"slips", cliff(t, shortCliff, 0.02, 0.002), bpsr.DefaultConfig(), 0.05, 1000, 50, 0.4},
	} {
		if got, _ := c.problem.gain(t, riskmeasures.CVaR{Alpha: c.alpha}, c.config, c.episodes, c.seeds); !(got >= c.least) {
			t.Errorf("%s: the gain is %.3g; want at least %v", c.name, got, c.least)
		}
	}
}
