package pgcpt_test

import (
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func build(p policy.Trainable, m riskmeasures.Measure, _ uint64) (agents.Agent, error) {
	return pgcpt.New(p, m, pgcpt.DefaultConfig())
}

// valueOnly hides every optional interface of a measure.
type valueOnly struct{ inner riskmeasures.Measure }

func (m valueOnly) Value(d riskmeasures.Distribution) float64 { return m.inner.Value(d) }

func TestAMeasureWithValueAloneTrains(t *testing.T) {
	// The best CVaR is 5.98, and the policy that is best for the mean has -26.97.
	problem := suite.Grid("cvar", valueOnly{riskmeasures.CVaR{Alpha: 0.05}})
	if got := problem.Median(t, build, 200_000, 3); got < 4 {
		t.Errorf("CVaR is %v, want at least 4", got)
	}
}

func BenchmarkScore(b *testing.B) {
	for _, problem := range []suite.Problem{suite.HousePrice(0.9), suite.Gymnasium("frozenlake4x4", 100)} {
		b.Run(problem.Name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(problem.Median(b, build, 1_000_000, 9), "median")
			}
		})
	}
}
