package planner_test

import (
	"testing"

	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/agents/planner"
	"github.com/riskgym/riskgym/riskmeasures"
)

// BenchmarkPlanner reports exact scores after 10,000 episodes, over the seeds 1 to 9.
func BenchmarkPlanner(b *testing.B) {
	for _, p := range []suite.Problem{
		suite.Grid("cvar", tail),
		suite.Corridor(),
		suite.Gymnasium("frozenlake8x8", 200),
		suite.Gymnasium("taxi_rainy", 200),
		suite.HousePrice(0.9),
		suite.Grid("cpt", riskmeasures.DefaultCPT()),
	} {
		b.Run(p.Name, func(b *testing.B) {
			var scores []float64
			for b.Loop() {
				scores = p.Scores(b, builder(b, p, planner.DefaultConfig()), 10_000, 1, 9)
			}
			b.ReportMetric(scores[0], "worst")
			b.ReportMetric(scores[4], "median")
			b.ReportMetric(scores[8], "best")
		})
	}
}
