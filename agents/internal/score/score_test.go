package score_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

var (
	mean = riskmeasures.Mean{}
	cvar = riskmeasures.CVaR{Alpha: 0.05}
)

var learners = []struct {
	name  string
	build suite.Builder
}{
	{"pgcpt", func(p policy.Trainable, m riskmeasures.Measure, _ uint64) (agents.Agent, error) {
		return pgcpt.New(p, m, pgcpt.DefaultConfig())
	}},
	{"pncpt", func(p policy.Trainable, m riskmeasures.Measure, _ uint64) (agents.Agent, error) {
		return pncpt.New(p, m, pncpt.DefaultConfig())
	}},
}

func forEachLearner(t *testing.T, test func(*testing.T, suite.Builder)) {
	for _, l := range learners {
		t.Run(l.name, func(t *testing.T) { test(t, l.build) })
	}
}

// valueOnly hides every optional interface of a measure.
type valueOnly struct{ inner riskmeasures.Measure }

func (m valueOnly) Value(d riskmeasures.Distribution) float64 { return m.inner.Value(d) }

func TestShortRunsComeCloseToTheOptimum(t *testing.T) {
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		for _, c := range []struct {
			problem suite.Problem
			least   float64
		}{
			{suite.HousePrice(0.7), -1.01},                       // optimum -1; the mean's best policy has -11.25
			{suite.HousePrice(0.9), -0.6},                        // -0.5601
			{suite.Grid("mean", mean), 11.5},                     // 11.575
			{suite.Grid("cvar", cvar), 5.3},                      // 5.98; the mean's best policy has -26.97
			{suite.Grid("cpt", riskmeasures.DefaultCPT()), 6},    // 6.33
			{suite.Grid("cvar-value-alone", valueOnly{cvar}), 4}, // 5.98
		} {
			if got := c.problem.Median(t, build, 100_000, 3); got < c.least {
				t.Errorf("%s: got %v, want at least %v", c.problem.Name, got, c.least)
			}
		}
	})
}

func TestTheCautiousRunDoesNotWinByHiding(t *testing.T) {
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		problem := suite.Grid("evar", riskmeasures.EVaR{Alpha: 0.05})
		if worst := problem.Scores(t, build, 50_000, 1, 4)[0]; worst <= -50 { // what hiding earns at best
			t.Errorf("the worst of four seeds has %v", worst)
		}
	})
}

func TestScaleOfRewardsChangesNothing(t *testing.T) {
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		problem := suite.Grid("cvar", cvar)
		want := problem.Median(t, build, 5000, 1)
		for _, scale := range []float64{0x1p-10, 0x1p10} { // powers of 2 round alike
			if got := problem.Scaled(scale).Median(t, build, 5000, 1); got != want {
				t.Errorf("with rewards times %v the score is %v, want %v", scale, got, want)
			}
		}
	})
}

func TestOtherPoliciesLearn(t *testing.T) {
	problem := suite.HousePrice(0.9) // the uniform policy has -0.963, and buying at once -1
	spec := problem.Runner(t, 1).Spec()
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		for name, start := range map[string]policy.Trainable{
			"linear":     must.Get(policy.NewLinear(spec, policy.LinearConfig{})),
			"mlp":        must.Get(policy.NewMLP(spec, policy.MLPConfig{Hidden: []int{8}, Time: true, Return: true, Seed: 1})),
			"wide table": must.Get(policy.NewTabular(spec, policy.TabularConfig{Time: true, ReturnBins: 3})),
		} {
			from := func(_ policy.Trainable, m riskmeasures.Measure, seed uint64) (agents.Agent, error) {
				return build(start, m, seed)
			}
			if got := problem.Median(t, from, 15_000, 3); got < -0.75 {
				t.Errorf("%s: got %v, want at least -0.75", name, got)
			}
		}
	})
}

func TestEveryBudgetIsSpentExactly(t *testing.T) {
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		problem := suite.HousePrice(0.9)
		for _, budget := range []int{1, 2, 9, 100, 19_999, 20_000} {
			runner := problem.Runner(t, 1)
			agent := must.Get(build(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), problem.Measure, 1))
			must.Get(agents.Train(t.Context(), agent, runner, agents.Config{Episodes: budget}))
			if runner.Episodes() != int64(budget) {
				t.Errorf("ran %d episodes of %d", runner.Episodes(), budget)
			}
		}
	})
}

func TestRestoringAtEveryIterationChangesNothing(t *testing.T) {
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		problem := suite.HousePrice(0.9)
		run := func(restore bool) []byte {
			runner := problem.Runner(t, 1)
			fresh := func() agents.Agent {
				return must.Get(build(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{ReturnBins: 2})), problem.Measure, 1))
			}
			agent := fresh()
			for runner.Episodes() < 20_000 {
				must.Get(agent.Learn(context.Background(), runner, agents.Budget{Total: 20_000, Spent: int(runner.Episodes())}))
				if restore {
					state := must.Get(agent.(agents.Resumable).State())
					agent = fresh()
					if err := agent.(agents.Resumable).Restore(state); err != nil {
						t.Fatal(err)
					}
				}
			}
			return must.Get(policy.Marshal(agent.Policy()))
		}
		if !slices.Equal(run(true), run(false)) {
			t.Error("the policies differ")
		}
	})
}

type undefined struct{}

func (undefined) Value(riskmeasures.Distribution) float64 { return math.NaN() }

func TestUndefinedMeasureIsAnError(t *testing.T) {
	runner := suite.HousePrice(0.9).Runner(t, 1)
	agent := must.Get(learners[0].build(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), undefined{}, 1))
	if _, err := agents.Train(t.Context(), agent, runner, agents.Config{Episodes: 100}); err == nil || !strings.Contains(err.Error(), "is NaN") {
		t.Errorf("got %v", err)
	}
}

func report(b *testing.B, name string, problem suite.Problem, episodes int) {
	for _, l := range learners {
		b.Run(name+"/"+l.name, func(b *testing.B) {
			for b.Loop() {
				scores := problem.Scores(b, l.build, episodes, 1, 9)
				b.ReportMetric(scores[4], "median")
				b.ReportMetric(scores[0], "worst")
			}
		})
	}
}

func gridProblems() []suite.Problem {
	return []suite.Problem{suite.Grid("mean", mean), suite.Grid("cvar", cvar), suite.Grid("cpt", riskmeasures.DefaultCPT())}
}

// BenchmarkLearning gives the exact scores of nine seeds after 1M episodes.
func BenchmarkLearning(b *testing.B) {
	var problems []suite.Problem
	for _, pdown := range []float64{0.7, 0.8, 0.85, 0.9, 0.95} {
		problems = append(problems, suite.HousePrice(pdown))
	}
	problems = append(problems, gridProblems()...)
	problems = append(problems, suite.Corridor(), suite.Gymnasium("taxi", 200), suite.Gymnasium("frozenlake4x4", 100), suite.Gymnasium("frozenlake8x8", 200))
	for _, problem := range []suite.Problem{suite.HousePrice(0.9), suite.Grid("cvar", cvar), suite.Gymnasium("taxi", 200)} {
		problems = append(problems, problem.Scaled(1000), problem.Scaled(0.001))
	}
	for _, problem := range problems {
		report(b, problem.Name, problem, 1_000_000)
	}
}

// BenchmarkBudgets shows how many episodes each agent needs on the grid.
func BenchmarkBudgets(b *testing.B) {
	for _, problem := range gridProblems() {
		for _, episodes := range []int{3125, 6250, 12_500, 25_000, 50_000, 100_000} {
			report(b, fmt.Sprint(problem.Name, "/", episodes), problem, episodes)
		}
	}
}

// BenchmarkStep gives the cost of a step of tabular training, rollout included.
func BenchmarkStep(b *testing.B) {
	problem := suite.HousePrice(0.9)
	runner := problem.Runner(b, 1)
	for b.Loop() {
		agent := must.Get(learners[0].build(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), problem.Measure, 1))
		must.Get(agents.Train(b.Context(), agent, runner, agents.Config{Episodes: 1_000_000}))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(runner.Steps()), "ns/step")
}
