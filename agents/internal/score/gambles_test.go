package score_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// gambles returns a random small problem. In each state action 0 is safe, and the
// others pay more on average, at the risk of a loss.
func gambles(t testing.TB, number int, m riskmeasures.Measure) suite.Problem {
	r := rng.New(uint64(number))
	states, actions, horizon := 1+r.IntN(3), 2+r.IntN(2), []int{1, 1, 3, 6}[r.IntN(4)]
	var rows strings.Builder
	for s := range states {
		safe := float64(r.IntN(5) - 2)
		fmt.Fprintf(&rows, "%d,0,%d,1,%v\n", s, r.IntN(states), safe)
		for a := 1; a < actions; a++ {
			chance, win := []float64{0.01, 0.03, 0.1, 0.3}[r.IntN(4)], float64(1+r.IntN(4))
			loss := math.Ceil(win * (1 - chance) / chance * r.Float64())
			fmt.Fprintf(&rows, "%d,%d,%d,%v,%v\n", s, a, r.IntN(states), 1-chance, safe+win)
			fmt.Fprintf(&rows, "%d,%d,%d,%v,%v\n", s, a, r.IntN(states), chance, safe-loss)
		}
	}
	return tableProblem(t, rows.String(), horizon, m)
}

func tableProblem(t testing.TB, rows string, horizon int, m riskmeasures.Measure) suite.Problem {
	table := must.Get(tabular.ReadTableFrom(strings.NewReader("state,action,next_state,probability,reward\n"+rows), t.Name()))
	factory := must.Get(tabular.New(tabular.Config{Table: table, Start: "0", Horizon: horizon, Discount: 1}))
	return suite.Problem{Measure: m, Factory: func(testing.TB) env.Factory { return factory }}
}

// regret returns how far an agent falls short of the best deterministic table, as a
// share of the way from that to the worst.
func regret(t testing.TB, p suite.Problem, build suite.Builder, episodes int) float64 {
	runner := p.Runner(t, 1)
	defer runner.Close()
	table := must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
	states, actions := runner.Spec().Observation.Count, runner.Spec().Action.Count
	worst, best := math.Inf(1), math.Inf(-1)
	for choices := range int(math.Pow(float64(actions), float64(states))) {
		logits := make([]float64, states*actions)
		for s := range states {
			logits[s*actions+choices%actions], choices = 1000, choices/actions
		}
		score := p.Score(t, must.Get(table.WithParameters(logits)))
		worst, best = min(worst, score), max(best, score)
	}
	return (best - p.Median(t, build, episodes, 1)) / max(best-worst, 1)
}

// A stake wins 2 nine times in ten, and else loses 10. Staked with the chance q, its
// CVaR 0.2 is max(-5q, 4q - 8), so the mean's optimum, q = 1, is a local one.
func TestTheMeansOptimumIsNoTrap(t *testing.T) {
	bet := tableProblem(t, "0,0,0,1,0\n0,1,0,0.9,2\n0,1,0,0.1,-10\n", 1, riskmeasures.CVaR{Alpha: 0.2})
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		for _, episodes := range []int{5_000, 50_000} {
			if scores := bet.Scores(t, build, episodes, 1, 5); scores[0] < -0.01 {
				t.Errorf("%d episodes: the scores are %v, and never staking has 0", episodes, scores)
			}
		}
	})
}

// BenchmarkGambles counts the problems, of 100, on which 20,000 episodes leave a
// regret above a tenth.
func BenchmarkGambles(b *testing.B) {
	for _, m := range []riskmeasures.Measure{
		cvar, riskmeasures.DefaultCPT(), riskmeasures.MeanCVaR{Alpha: 0.05, Mix: 0.5}, riskmeasures.MeanStd{Penalty: 1},
		riskmeasures.EVaR{Alpha: 0.05}, riskmeasures.Entropic{Beta: 0.3}, riskmeasures.VaR{Alpha: 0.05},
	} {
		for _, l := range learners {
			b.Run(fmt.Sprintf("%T/%s", m, l.name), func(b *testing.B) {
				for b.Loop() {
					missed := 0.0
					for number := range 100 {
						if regret(b, gambles(b, 1000+number, m), l.build, 20_000) > 0.1 {
							missed++
						}
					}
					b.ReportMetric(missed, "missed")
				}
			})
		}
	}
}
