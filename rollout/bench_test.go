package rollout_test

import (
	"testing"

	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

func BenchmarkHousePrice(b *testing.B) {
	runner := must(rollout.New(b.Context(), must(houseprice.New(houseprice.DefaultConfig())), rollout.Config{Seed: 1, Workers: 1}))
	p := must(policy.Constant(runner.Spec(), []float64{0.9, 0.1}))
	for b.Loop() {
		must(runner.Returns(b.Context(), p, 50_000))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(runner.Steps()), "ns/step")
}
