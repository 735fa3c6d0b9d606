package bpsr_test

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

var covered = []struct {
	name    string
	measure riskmeasures.Measure
}{{"mean", riskmeasures.Mean{}}, {"cvar", riskmeasures.CVaR{Alpha: 0.05}}, {"cpt", riskmeasures.DefaultCPT()}}

// coverage returns the share of 95% intervals that hold the truth, from a search
// for m, or else from the behavior policy.
func (p problem) coverage(tb testing.TB, m riskmeasures.Measure, behavior policy.Policy, n, repeats int) float64 {
	truth, held := m.Value(p.truth), 0.0
	for seed := range repeats {
		var e bpsr.Episodes
		if behavior == nil {
			e = p.search(tb, m, bpsr.DefaultConfig(), n, seed).Episodes()
		} else {
			e = must(bpsr.Sample(tb.Context(), p.runner(tb, seed), behavior, n, p.target))[0]
		}
		all := must(riskmeasures.EvaluateSamples(tb.Context(), []riskmeasures.Measure{m}, []riskmeasures.Sample{e.Sample(m)}, riskmeasures.DefaultIntervalConfig()))
		if got := all.Estimates[0][0]; got.Lower <= truth && truth <= got.Upper {
			held++
		}
	}
	return held / float64(repeats)
}

func TestIntervalsHold(t *testing.T) {
	const repeats = 100
	p := oneStep(t, 0, paperPolicy...)
	for _, c := range covered {
		for _, behavior := range []policy.Policy{nil, must(policy.Uniform(p.spec))} {
			if got := p.coverage(t, c.measure, behavior, 1000, repeats); got < 0.95-3*math.Sqrt(0.95*0.05/repeats) {
				t.Errorf("%s, search %v: %v of the intervals hold", c.name, behavior == nil, got)
			}
		}
	}
}

// BenchmarkCoverage reports the percentage of 95% intervals that hold the truth.
func BenchmarkCoverage(b *testing.B) {
	const episodes, repeats = 2000, 1000
	for i, p := range []problem{oneStep(b, 0, paperPolicy...), oneStep(b, 0.5, paperPolicy...), cliff(b, shortCliff, 0, 0.01)} {
		for j, behavior := range []policy.Policy{must(policy.Explore(p.target, 0.3)), nil} {
			for _, c := range covered {
				b.Run([]string{"singlestate/", "noisy/", "cliff/"}[i]+[]string{"is/", "bpsr/"}[j]+c.name, func(b *testing.B) {
					b.ReportMetric(100*p.coverage(b, c.measure, behavior, episodes, repeats), "%held")
				})
			}
		}
	}
}
