package pgcpt_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// spsaRun is a training run of the SPSA agent.
type spsaRun struct {
	factory           env.Factory
	measure           riskmeasures.Measure
	config            pgcpt.SPSAConfig
	episodes, workers int
}

// spsaOK returns value, or panics: it is for set-up that cannot fail.
func spsaOK[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// spsaHouse is the paper's experiment, with all costs multiplied by scale.
func spsaHouse(episodes int, scale float64) spsaRun {
	house := houseprice.DefaultConfig()
	house.Price *= scale
	house.Holding *= scale
	weight, utility := spsaOK(riskmeasures.LogOdds(0.6, 1)), riskmeasures.PowerUtility(1, 1)
	measure := riskmeasures.CPT{GainUtility: utility, LossUtility: utility, GainWeight: weight, LossWeight: weight}
	return spsaRun{spsaOK(houseprice.New(house)), measure, pgcpt.DefaultSPSAConfig(), episodes, 1}
}

func spsaMean(factory env.Factory, episodes int) spsaRun {
	return spsaRun{factory, riskmeasures.Mean{}, pgcpt.DefaultSPSAConfig(), episodes, 1}
}

// train returns the final policy's parameters and its exact value.
func (r spsaRun) train(tb testing.TB, seed uint64) ([]float64, float64) {
	tb.Helper()
	runner := spsaOK(rollout.New(tb.Context(), r.factory, rollout.Config{Seed: seed, Workers: r.workers}))
	defer runner.Close()
	r.config.Seed = seed
	agent := spsaOK(pgcpt.NewSPSA(spsaOK(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), r.measure, r.config))
	if _, err := agents.Train(tb.Context(), agent, runner, agents.Config{Episodes: r.episodes}); err != nil {
		tb.Fatal(err)
	}
	model, _ := runner.Model()
	values := spsaOK(exact.Values(tb.Context(), model, agent.Policy(), exact.DefaultConfig(), r.measure))
	return agent.Policy().(policy.Trainable).Parameters(), values[0]
}

// scores returns the sorted exact values for the seeds 1 to 9.
func (r spsaRun) scores(tb testing.TB) []float64 {
	tb.Helper()
	scores := make([]float64, 9)
	for i := range scores {
		_, scores[i] = r.train(tb, uint64(i+1))
	}
	slices.Sort(scores)
	return scores
}

func TestSPSALearns(t *testing.T) {
	single := spsaOK(singlestate.New(singlestate.DefaultConfig()))
	for name, c := range map[string]struct {
		run  spsaRun
		want float64
	}{
		"house price":        {spsaHouse(20_000, 1), -0.75}, // from -0.96; the best known is -0.56
		"house price, large": {spsaHouse(20_000, 1000), -750},
		"house price, small": {spsaHouse(20_000, 0.001), -0.00075},
		"grid":               {spsaMean(spsaOK(gridrisk.New(gridrisk.DefaultConfig())), 20_000), 8}, // from -43.7; the best is 11.58
		"single state":       {spsaMean(single, 20_000), 0.05},                                      // from -12.7; the best is 0.1
		"single state, 100":  {spsaMean(single, 100), -1},
	} {
		if scores := c.run.scores(t); scores[4] < c.want {
			t.Errorf("%s: the median of %v is below %v", name, scores, c.want)
		}
	}
}

func TestSPSAIsTheSameOnAnyWorkers(t *testing.T) {
	run := spsaHouse(20_000, 1)
	run.config.Paper = true
	want, _ := run.train(t, 1)
	run.workers = 7
	if got, _ := run.train(t, 1); !slices.Equal(got, want) {
		t.Errorf("7 workers gave %v, and 1 gave %v", got, want)
	}
}

// The paper's first iteration compares logits of ±(1.9, -1.9) on 1,000 episodes
// each. If the actions pay 0 and 1 their means differ by tanh(1.9), so each
// logit moves by tanh(1.9)/3.8. With equal signs only noise moves them.
func TestSPSATakesThePapersFirstStep(t *testing.T) {
	run := spsaMean(spsaOK(singlestate.New(singlestate.Config{Rewards: []float64{0, 1}})), 2000)
	run.config.Paper = true
	moved := 0
	for seed := range uint64(20) {
		got, _ := run.train(t, seed)
		if got[0] == 0 && got[1] == 0 { // common random numbers leave no noise
			continue
		}
		moved++
		const standardError = 0.0018 // √(2·0.0219·0.9781/1000)/3.8
		if want := math.Tanh(1.9) / 3.8; got[0] != -got[1] || math.Abs(got[1]-want) > 4*standardError {
			t.Errorf("seed %d: the logits are %v, want ∓%v", seed, got, want)
		}
	}
	if moved == 0 {
		t.Error("no seed moved the policy")
	}
}

func TestSPSARefusesBadSettings(t *testing.T) {
	p := spsaOK(policy.NewTabular(env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Discount: 1}, policy.TabularConfig{}))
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
		config := pgcpt.DefaultSPSAConfig()
		config.Batch = c.batch
		if _, err := pgcpt.NewSPSA(c.policy, c.measure, config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

// BenchmarkSPSA reports the median and the worst exact value over nine seeds,
// in the units of the unscaled problem.
func BenchmarkSPSA(b *testing.B) {
	report := func(name string, run spsaRun, scale float64) {
		b.Run(fmt.Sprintf("%s/%d", name, run.episodes), func(b *testing.B) {
			var scores []float64
			for b.Loop() {
				scores = run.scores(b)
			}
			b.ReportMetric(scores[4]/scale, "median")
			b.ReportMetric(scores[0]/scale, "worst")
		})
	}
	const million = 1_000_000
	for _, scale := range []float64{1, 1000, 0.001} {
		report(fmt.Sprintf("houseprice-x%v", scale), spsaHouse(million, scale), scale)
	}
	paper := spsaHouse(million, 1)
	paper.config.Paper = true
	report("houseprice-paper-crn", paper, 1)
	paper.config.CRN = false
	report("houseprice-paper", paper, 1)
	for _, episodes := range []int{100, 20_000} {
		report("houseprice-x1", spsaHouse(episodes, 1), 1)
	}
	for _, episodes := range []int{100, 20_000, million} {
		report("gridrisk", spsaMean(spsaOK(gridrisk.New(gridrisk.DefaultConfig())), episodes), 1)
		report("singlestate", spsaMean(spsaOK(singlestate.New(singlestate.DefaultConfig())), episodes), 1)
	}
}
