package search_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/agents/mps"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

var names = []string{"pgcpt", "pncpt", "mps"}

// builder returns the named agent at its defaults, or else as its paper prints
// it. A batch of 0 is the default.
func builder(name string, paper bool, batch int) suite.Builder {
	return func(p policy.Trainable, m riskmeasures.Measure, seed uint64) (agents.Agent, error) {
		switch name {
		case "pgcpt":
			config := pgcpt.DefaultSPSAConfig()
			config.Seed, config.Paper, config.CRN, config.Batch = seed, paper, !paper, batch
			return pgcpt.NewSPSA(p, m, config)
		case "pncpt":
			config := pncpt.DefaultSPSAConfig()
			config.Seed, config.Paper, config.CRN, config.Batch = seed, paper, !paper, batch
			return pncpt.NewSPSA(p, m, config)
		}
		config := mps.DefaultConfig()
		config.Seed, config.Paper, config.CRN, config.Batch = seed, paper, !paper, batch
		return mps.New(p, m, config)
	}
}

func TestAgentsLearn(t *testing.T) {
	house := suite.HousePrice(0.9)
	single := suite.Problem{Name: "singlestate", Measure: riskmeasures.Mean{}, Factory: func(testing.TB) env.Factory {
		return must.Get(singlestate.New(singlestate.DefaultConfig()))
	}}
	for _, name := range names {
		for _, c := range []struct {
			problem suite.Problem
			want    float64
		}{
			{house, -0.75}, // from -0.96; the best known is -0.56
			{house.Scaled(1000), -0.75},
			{house.Scaled(0.001), -0.75},
			{single, 0.05},                                            // from -12.7; the best is 0.1
			{suite.Grid("mean", riskmeasures.Mean{}), 8},              // from -43.7; the best is 11.58
			{suite.Grid("cvar", riskmeasures.CVaR{Alpha: 0.05}), -40}, // hiding gets -50
		} {
			if got := c.problem.Median(t, builder(name, false, 0), 20_000, 5); got < c.want {
				t.Errorf("%s on %s: the median is %v, want at least %v", name, c.problem.Name, got, c.want)
			}
		}
		if got := single.Median(t, builder(name, false, 0), 100, 9); got < -1 {
			t.Errorf("%s on 100 episodes of singlestate: the median is %v, want at least -1", name, got)
		}
	}
}

func TestNetworksLearn(t *testing.T) {
	grid := suite.Grid("mean", riskmeasures.Mean{})
	for _, name := range names {
		runner := grid.Runner(t, 1)
		defer runner.Close()
		for _, p := range []policy.Trainable{
			must.Get(policy.NewLinear(runner.Spec(), policy.LinearConfig{Time: true})),
			must.Get(policy.NewMLP(runner.Spec(), policy.MLPConfig{Hidden: []int{8}, Seed: 1})),
		} {
			agent := must.Get(builder(name, false, 0)(p, grid.Measure, 1))
			must.Get(agents.Train(t.Context(), agent, runner, agents.Config{Episodes: 10_000}))
			if got := grid.Score(t, agent.Policy()); got < 0 { // from -43.7
				t.Errorf("%s with %d parameters ends at %v, want above 0", name, len(p.Parameters()), got)
			}
		}
	}
}

// interrupter is a measure that cancels a context on one of its calls.
type interrupter struct {
	calls  *int
	cancel func()
}

func (m interrupter) Value(d riskmeasures.Distribution) float64 {
	if *m.calls--; *m.calls == 0 {
		m.cancel()
	}
	return riskmeasures.CVaR{Alpha: 0.3}.Value(d)
}

// Every iteration of the broken run is first cancelled halfway, and is then done
// by a new agent that has only the JSON, on other workers.
func TestResumedRunEqualsUnbrokenRun(t *testing.T) {
	const total = 2400
	factory := suite.HousePrice(0.9).Factory(t)
	for _, name := range names {
		for _, paper := range []bool{false, true} {
			runner := must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: 3, Workers: 1}))
			defer runner.Close()
			start := must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{ReturnBins: 2}))
			fresh := func(calls int, cancel func()) agents.Agent {
				return must.Get(builder(name, paper, 10)(start, interrupter{&calls, cancel}, 3))
			}
			unbroken := fresh(0, nil)
			must.Get(agents.Train(t.Context(), unbroken, runner, agents.Config{Episodes: total}))

			runner = must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: 3, Workers: 3}))
			defer runner.Close()
			saved, failures := stateOf(fresh(0, nil)), 0
			for budget := (agents.Budget{Total: total}); budget.Left() > 0; {
				ctx, cancel := context.WithCancel(t.Context())
				agent, position := fresh(1, cancel), runner.Position()
				restore(t, agent, saved)
				if _, err := agent.Learn(ctx, runner, budget); errors.Is(err, context.Canceled) {
					if failures++; !bytes.Equal(stateOf(agent), saved) {
						t.Fatalf("%s, paper %v: a cancelled iteration changed the state", name, paper)
					}
				}
				cancel()

				agent, before := fresh(0, nil), runner.Episodes()
				restore(t, agent, saved)
				runner.SetPosition(position)
				if _, err := agent.Learn(t.Context(), runner, budget); errors.Is(err, agents.ErrDone) {
					break
				} else if err != nil {
					t.Fatal(err)
				}
				saved, budget.Spent = stateOf(agent), budget.Spent+int(runner.Episodes()-before)
			}
			if failures == 0 || !bytes.Equal(saved, stateOf(unbroken)) {
				t.Errorf("%s, paper %v: after %d failures the state is\n%s, want\n%s", name, paper, failures, saved, stateOf(unbroken))
			}
		}
	}
}

func stateOf(agent agents.Agent) []byte { return must.Get(agent.(agents.Resumable).State()) }

func restore(t *testing.T, agent agents.Agent, state []byte) {
	t.Helper()
	if err := agent.(agents.Resumable).Restore(state); err != nil {
		t.Fatal(err)
	}
}

func TestForeignStatesAreRefused(t *testing.T) {
	runner, start := bandit()
	defer runner.Close()
	grid := suite.Grid("mean", riskmeasures.Mean{}).Runner(t, 1)
	defer grid.Close()
	for i, name := range names {
		agent := must.Get(builder(name, false, 0)(start, riskmeasures.Mean{}, 1))
		must.Get(agents.Train(t.Context(), agent, runner, agents.Config{Episodes: 100}))
		own := stateOf(agent)
		for _, state := range [][]byte{
			nil, []byte("{}"), own[:len(own)/2],
			bytes.Replace(own, []byte(`"iteration":`), []byte(`"iteration":-`), 1),
			stateOf(must.Get(builder(names[(i+1)%3], false, 0)(start, riskmeasures.Mean{}, 1))),
			stateOf(must.Get(builder(name, false, 0)(must.Get(policy.NewTabular(grid.Spec(), policy.TabularConfig{})), riskmeasures.Mean{}, 1))),
		} {
			if err := agent.(agents.Resumable).Restore(state); err == nil || !bytes.Equal(stateOf(agent), own) {
				t.Errorf("%s took %s, or changed in refusing it: %v", name, state, err)
			}
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	runner, p := bandit()
	defer runner.Close()
	for _, name := range names {
		for want, c := range map[string]struct {
			policy  policy.Trainable
			measure riskmeasures.Measure
			batch   int
		}{
			"policy is nil":  {nil, riskmeasures.Mean{}, 0},
			"measure is nil": {p, nil, 0},
			"alpha":          {p, riskmeasures.CVaR{Alpha: 2}, 0},
			"batch is -1":    {p, riskmeasures.Mean{}, -1},
		} {
			if _, err := builder(name, false, c.batch)(c.policy, c.measure, 1); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got the error %v, want one with %q", name, err, want)
			}
		}
	}
}

func BenchmarkSPSA(b *testing.B) {
	benchmark(b, "pgcpt")
	benchmark(b, "pncpt")
}

func BenchmarkMPS(b *testing.B) { benchmark(b, "mps") }

// benchmark reports the median and the worst exact value over the seeds 1 to 9,
// after a million episodes.
func benchmark(b *testing.B, name string) {
	report := func(problem suite.Problem, form string) {
		b.Run(fmt.Sprintf("%s/%s/%s", name, problem.Name, form), func(b *testing.B) {
			var scores []float64
			for b.Loop() {
				scores = problem.Scores(b, builder(name, form == "paper", 0), 1_000_000, 1, 9)
			}
			b.ReportMetric(scores[4], "median")
			b.ReportMetric(scores[0], "worst")
		})
	}
	house := suite.HousePrice(0.9)
	report(house, "paper")
	for _, problem := range []suite.Problem{
		house, house.Scaled(1000), house.Scaled(0.001),
		suite.Grid("mean", riskmeasures.Mean{}),
		suite.Grid("cvar", riskmeasures.CVaR{Alpha: 0.05}),
		suite.Grid("cpt", riskmeasures.DefaultCPT()),
	} {
		report(problem, "default")
	}
}
