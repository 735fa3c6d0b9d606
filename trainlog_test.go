package riskgym_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

func sure(next int, reward float64) []env.Transition {
	return []env.Transition{{Next: next, Probability: 1, Reward: reward}}
}

func TestPlansFromLogsReachTheBestValue(t *testing.T) {
	// To invest costs 1 and pays 3 a step later, so it is right at all times but the last.
	invest := toy{states: 2, actions: 2, horizon: 3, outcomes: func(_, s, a int) []env.Transition { return sure(a, float64(3*s-a)) }}
	// Which action pays depends on the time alone.
	clock := toy{states: 1, actions: 2, horizon: 4, outcomes: func(t, _, a int) []env.Transition { return sure(0, float64((t+a)%2)) }}
	// A coin pays 0 or 10. Then 1 is sure, and a second coin pays -2 or 6. The worst half is best
	// with the sure thing after a loss, and the mean then with the coin after a win.
	luck := toy{states: 1, actions: 2, horizon: 2, outcomes: func(t, _, a int) []env.Transition {
		if t == 1 && a == 0 {
			return sure(0, 1)
		}
		return []env.Transition{{Probability: 0.5, Reward: float64(-2 * t)}, {Probability: 0.5, Reward: float64(10 - 4*t)}}
	}}
	for _, c := range []struct {
		name string
		loggedProblem
		want, mean float64
	}{
		{"invest", invest.logged(riskmeasures.Mean{}, 0.5, 0.5), 5.5, 5.5},
		{"clock", clock.logged(riskmeasures.Mean{}, 0.5, 0.5), 4, 4},
		{"luck", luck.logged(riskmeasures.CVaR{Alpha: 0.25}, 0.5, 0.5), 1, 6.5},
	} {
		learned := must.Get(riskgym.TrainLog(t.Context(), c.log(t, 2000, 1), c.measure, riskgym.TrainLogConfig{})).Policy
		value := c.value(t, learned)
		c.measure = riskmeasures.Mean{}
		if mean := c.value(t, learned); math.Abs(value-c.want) > 1e-9 || math.Abs(mean-c.mean) > 1e-9 {
			t.Errorf("%s: the value is %v and the mean %v; want %v and %v", c.name, value, mean, c.want, c.mean)
		}
	}
}

func readLog(t *testing.T, columns map[string]string, header string, rows int, row func(i int, r *rng.Stream) string) *offpolicy.Log {
	lines, r := []string{header}, rng.New(1)
	for i := range rows {
		lines = append(lines, row(i, r))
	}
	return must.Get(offpolicy.ReadLogFrom(t.Context(), strings.NewReader(strings.Join(lines, "\n")), "log", offpolicy.ReadConfig{Columns: columns}))
}

func probabilitiesAt(p policy.Policy, step env.TimeStep) []float64 {
	into := make([]float64, p.Spec().Action.Count)
	if err := p.Actor().(policy.Chooser).Probabilities(&step, into); err != nil {
		panic(err)
	}
	return into
}

func TestTheScaleOfRewardsChangesNoPlan(t *testing.T) {
	var plans []string
	for _, scale := range []float64{1, 1024, 1.0 / 1024} {
		log := readLog(t, nil, "state,action,reward,propensity", 3000, func(_ int, r *rng.Stream) string {
			return fmt.Sprintf("%d,%d,%v,0.5", r.IntN(20), r.IntN(2), scale*r.NormFloat64())
		})
		run := must.Get(riskgym.TrainLog(t.Context(), log, riskmeasures.CVaR{Alpha: 0.3}, riskgym.TrainLogConfig{}))
		if plans = append(plans, string(must.Get(policy.Marshal(run.Policy)))); plans[0] != plans[len(plans)-1] {
			t.Errorf("the plan at the scale %v differs", scale)
		}
	}
}

func TestAPlanKeepsToMasksAndToWhatWasSeen(t *testing.T) {
	// Action 0 is all but never taken and pays most. Action 2 pays next, but is allowed only half of the time.
	log := readLog(t, nil, "state,action,reward,propensity,allowed", 1000, func(i int, r *rng.Stream) string {
		switch a := 1 + r.IntN(2); {
		case i%200 == 0:
			return "s,0,9,0.01,0/1/2"
		case i%2 == 0:
			return fmt.Sprintf("s,%d,%d,0.495,0/1/2", a, a)
		}
		return "s,1,1,1,0/1"
	})
	p := must.Get(riskgym.TrainLog(t.Context(), log, riskmeasures.Mean{}, riskgym.TrainLogConfig{})).Policy
	if open, masked := probabilitiesAt(p, env.TimeStep{}), probabilitiesAt(p, env.TimeStep{Allowed: []bool{true, true, false}}); open[2] < 0.999 || masked[1] < 0.98 {
		t.Errorf("the probabilities are %v, and under the mask %v", open, masked)
	}
}

func TestALaterChangeMakesThePolicyWorse(t *testing.T) {
	log := readLog(t, nil, "action,reward,propensity", 2000, func(i int, r *rng.Stream) string {
		a := r.IntN(2)
		return fmt.Sprintf("%d,%v,0.5", a, float64((a+i/1400)%2)+r.NormFloat64())
	})
	run := must.Get(riskgym.TrainLog(t.Context(), must.Get(log.AsSeries()), riskmeasures.Mean{}, riskgym.TrainLogConfig{}))
	if g := run.Gains[0]; run.Verdict != riskgym.Worse || math.Abs(g.Value+0.5) > 4*g.StdErr {
		t.Errorf("got %v", run)
	}
}

func TestSplitKeepsClustersWhole(t *testing.T) {
	log := readLog(t, map[string]string{"cluster": "who"}, "who,reward", 300, func(i int, _ *rng.Stream) string { return fmt.Sprintf("%d,%[1]d", i%30) })
	kept, held, err := log.Split(0.3, 1)
	if err != nil {
		t.Fatal(err)
	}
	seen := map[float64]bool{}
	for _, who := range kept.Returns().Values {
		seen[who] = true
	}
	for _, who := range held.Returns().Values {
		if seen[who] {
			t.Fatalf("the cluster %v is on both sides", who)
		}
	}
	if clusters, _ := held.Groups(); clusters != 9 || held.Steps() != 90 || kept.Episodes() != 210 {
		t.Errorf("%d clusters and %d steps are held out, and %d episodes kept", clusters, held.Steps(), kept.Episodes())
	}
}

func TestAPolicyWithFeaturesRunsElsewhere(t *testing.T) {
	// Action 2 pays x and action 1 nothing, so the best mean for a uniform x is 1/4. The log lacks action 0.
	log := readLog(t, map[string]string{"state": "x/"}, "x,action,reward", 2000, func(_ int, r *rng.Stream) string {
		x, a := 2*r.Float64()-1, r.IntN(2)
		return fmt.Sprintf("%v,%d,%v", x, a+1, float64(a)*x+0.1*r.NormFloat64())
	})
	mean := riskmeasures.Mean{}
	if _, err := riskgym.TrainLog(t.Context(), log, mean, riskgym.TrainLogConfig{}); err == nil || !strings.Contains(err.Error(), "--estimate-propensity") {
		t.Errorf("without propensities, got %v", err)
	}
	run := must.Get(riskgym.TrainLog(t.Context(), log, mean, riskgym.TrainLogConfig{EstimatePropensity: true}))
	if g := run.Gains[0]; run.Verdict != riskgym.Better || math.Abs(g.Value-0.25) > 4*g.StdErr {
		t.Errorf("got %v", run)
	}
	p := must.Get(policy.Unmarshal(must.Get(policy.Marshal(run.Policy))))
	pay := func(x float64, a int) float64 { return []float64{-5, 0, x}[a] }

	world := toy{states: 200, actions: 3, horizon: 1, features: true, outcomes: func(_, s, a int) []env.Transition { return sure(0, pay(float64(2*s)/199-1, a)) }}
	if got := must.Get(riskgym.Evaluate(t.Context(), world.factory, p, mean, riskgym.EvaluateConfig{Method: riskgym.Exact})); math.Abs(got.Value-0.25) > 0.01 {
		t.Errorf("in an environment, got %v", got.Result)
	}
	other := readLog(t, map[string]string{"state": "y/x"}, "reward,y,action,x,propensity", 3000, func(_ int, r *rng.Stream) string {
		x, a := 2*r.Float64()-1, r.IntN(3)
		return fmt.Sprintf("%v,%v,%d,%v,%v", pay(x, a), r.Float64(), a, x, 1.0/3)
	})
	if got := must.Get(riskgym.EvaluateLog(t.Context(), other, p, mean, riskgym.LogConfig{})); math.Abs(got.Value-0.25) > 4*got.StdErr {
		t.Errorf("on another log, got %v", got)
	}
}
