package offpolicy_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func weighText(t *testing.T, text string, config offpolicy.Config, probabilities ...float64) (*offpolicy.Weights, error) {
	target := must.Get(policy.Constant(env.Spec{Action: env.Discrete(len(probabilities))}, probabilities))
	return offpolicy.Weigh(t.Context(), must.Get(readText(t, text, offpolicy.ReadConfig{})), target, config)
}

func meanOf(w *offpolicy.Weights) float64 { return must.Get(w.Sample().Distribution()).Mean() }

func checkClose(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-9) {
		t.Errorf("%s is %v; want %v", what, got, want)
	}
}

func TestEstimatorsByHand(t *testing.T) {
	// The weights so far are 1.6 and 0.64 in the first episode, and 0.4 in the second.
	const text = "episode,action,reward,propensity a,0,1,0.5 b,1,3,0.5 a,1,10,0.5"
	for config, want := range map[offpolicy.Config]float64{
		{}:                                   (0.64*11 + 0.4*3) / 2,
		{Normalize: true}:                    (0.64*11 + 0.4*3) / 1.04,
		{PerDecision: true}:                  (1.6*1 + 0.64*10 + 0.4*3) / 2,
		{PerDecision: true, Clip: 1}:         (1*1 + 0.64*10 + 0.4*3) / 2,
		{PerDecision: true, Normalize: true}: (1.6*1+0.4*3)/2 + 0.64*10/1.04,
	} {
		checkClose(t, "the mean", meanOf(must.Get(weighText(t, text, config, 0.8, 0.2))), want)
	}
}

func TestHugeWeights(t *testing.T) {
	text := "episode,action,reward,propensity " + strings.Repeat("1,0,0,0.5 ", 1100) + strings.Repeat("2,0,0,0.5 ", 1099) + "2,0,10,0.5"
	for _, perDecision := range []bool{false, true} {
		w := must.Get(weighText(t, text, offpolicy.Config{Normalize: true, PerDecision: perDecision}, 1, 0))
		checkClose(t, "the mean", meanOf(w), 5)
		checkClose(t, "the effective sample size", w.Diagnose().ESS, 2)
	}
	if _, err := weighText(t, text, offpolicy.Config{}, 1, 0); err == nil || !strings.Contains(err.Error(), "1e331") {
		t.Errorf("plain weights of 2^1100 gave %v", err)
	}
}

func TestSupportAndClipping(t *testing.T) {
	const text = "action,reward,propensity 0,1,0.5 1,2,0.5"
	d := must.Get(weighText(t, text, offpolicy.DefaultConfig(), 0.6, 0.1, 0.3)).Diagnose()
	checkClose(t, "the unsupported share", d.Unsupported, 0.3)
	checkClose(t, "the mean weight", d.MeanWeight, 0.7)
	checkClose(t, "the largest weight", d.LargestWeight, 1.2)
	if !mentions(d.Warnings, `30% of the target's episodes`) || !mentions(d.Warnings, `action "2"`) {
		t.Errorf("the warnings are %q", d.Warnings)
	}
	if _, err := weighText(t, text, offpolicy.DefaultConfig(), 0, 0, 1); !errors.Is(err, offpolicy.ErrNoSupport) {
		t.Errorf("weights of 0 gave %v", err)
	}
	w := must.Get(weighText(t, text, offpolicy.Config{Clip: 1}, 0.9, 0.1))
	checkClose(t, "the clipped mean", meanOf(w), (1*1+0.2*2)/2)
	if d = w.Diagnose(); !mentions(d.Warnings, "cut 1 of 2 weights and 40%") {
		t.Errorf("the warnings are %q", d.Warnings)
	}
}

func TestSupportBeyondABox(t *testing.T) {
	const n = 10_000
	target, beyond := writtenNormal{env.Box([]float64{-1}, []float64{1})}, math.Erfc(1/math.Sqrt2)
	for half, want := range map[float64]float64{1: beyond, 6: 0} { // the log is uniform on ±half
		text := []string{"action_0,reward,propensity"}
		for i := range n {
			text = append(text, fmt.Sprintf("%v,0,%v", half*(2*(float64(i)+0.5)/n-1), 0.5/half))
		}
		log := must.Get(readText(t, strings.Join(text, " "), offpolicy.ReadConfig{}))
		d := must.Get(offpolicy.Weigh(t.Context(), log, target, offpolicy.DefaultConfig())).Diagnose()
		if mentions(d.Warnings, "before clipping") != (want > 0) || want > 0 && !(math.Abs(d.Unsupported-want) < 4*math.Sqrt(want*(1-want)/n)) {
			t.Errorf("on ±%v, %v is unsupported, with the warnings %q; want %v", half, d.Unsupported, d.Warnings, want)
		}
	}
}

// A uniform target's answers are remembered for each mask in the long log, and not in
// the short one. The masks outnumber those that a cursor keeps.
func TestWeightsUnderManyMasks(t *testing.T) {
	var rows string
	var want []float64
	for others := range 32 {
		allowed := "0"
		for a := range 5 {
			if others>>a&1 == 1 {
				allowed += "/" + strconv.Itoa(a+1)
			}
		}
		rows += " 0,1,0.5," + allowed
		want = append(want, 2/float64(1+strings.Count(allowed, "/")))
	}
	rows, want = rows+" 0,1,0.5,", append(want, 2.0/6)
	for _, copies := range []int{1, 600} {
		w := must.Get(weighText(t, "action,reward,propensity,allowed"+strings.Repeat(rows, copies), offpolicy.Config{}, slices.Repeat([]float64{1.0 / 6}, 6)...))
		for i, weight := range w.Sample().Weights {
			checkClose(t, "a weight", weight, want[i%len(want)])
		}
		var seen, unseen float64 // the log has only action 0
		for _, weight := range want {
			seen, unseen = seen+weight, unseen+1-weight/2
		}
		checkClose(t, "the unsupported share", w.Diagnose().Unsupported, unseen/(seen+unseen))
	}
}

func TestDiagnoseTail(t *testing.T) {
	// The worst 25% is the first sample and half of the second.
	sample := riskmeasures.Sample{Values: []float64{1, 2, 3}, Weights: []float64{1, 2, 5}}
	checkClose(t, "the tail's size", offpolicy.Diagnose(sample, riskmeasures.CVaR{Alpha: 0.25}).TailESS, 2*2/(1+0.5*4))
	for n, warnings := range map[int]int{999: 1, 1000: 0} {
		if d := offpolicy.Diagnose(riskmeasures.Sample{Values: make([]float64, n)}, riskmeasures.DefaultCPT()); len(d.Warnings) != warnings {
			t.Errorf("%d samples gave the warnings %q", n, d.Warnings)
		}
	}
}

// weightedCoverage returns how often 95% intervals hold the exact values, and the
// average effective sample size of the tail.
func weightedCoverage(tb testing.TB, repeats int) (held map[string]float64, tail float64) {
	config := houseprice.DefaultConfig()
	config.Horizon = 4
	runner := must.Get(rollout.New(tb.Context(), must.Get(houseprice.New(config)), rollout.Config{Seed: 1, Workers: 1}))
	defer runner.Close()
	behavior, target := must.Get(policy.Constant(runner.Spec(), []float64{0.65, 0.35})), must.Get(policy.Constant(runner.Spec(), []float64{0.5, 0.5}))
	model, _ := runner.Model()
	truth := must.Get(exact.Distribution(tb.Context(), model, target, exact.DefaultConfig()))
	cases := map[string]struct {
		offpolicy.Config
		riskmeasures.Measure
	}{
		"mean":         {offpolicy.DefaultConfig(), riskmeasures.Mean{}},
		"cvar":         {offpolicy.DefaultConfig(), riskmeasures.CVaR{Alpha: 0.05}},
		"cpt":          {offpolicy.DefaultConfig(), riskmeasures.DefaultCPT()},
		"per-decision": {offpolicy.Config{Normalize: true, PerDecision: true}, riskmeasures.Mean{}},
	}
	held = map[string]float64{}
	for range repeats {
		batch := must.Get(runner.Collect(tb.Context(), behavior, 2000))
		log := must.Get(offpolicy.NewLog(runner.Spec(), batch, must.Get(policy.LogProbabilities(behavior, batch))))
		weighed := map[offpolicy.Config]*offpolicy.Weights{}
		for name, c := range cases {
			if weighed[c.Config] == nil {
				weighed[c.Config] = must.Get(offpolicy.Weigh(tb.Context(), log, target, c.Config))
			}
			w := weighed[c.Config]
			got := must.Get(riskmeasures.Evaluate(c.Measure, must.Get(w.Sample().Distribution()), 0.95))
			if want := c.Value(truth); got.Lower <= want && want <= got.Upper {
				held[name] += 1 / float64(repeats)
			}
			if name == "cvar" {
				tail += w.Diagnose(c.Measure).TailESS / float64(repeats)
			}
		}
	}
	return held, tail
}

func TestWeightedIntervalsCover(t *testing.T) {
	t.Parallel()
	held, tail := weightedCoverage(t, 1000)
	t.Logf("%v with %.0f effective samples in the tail", held, tail)
	for name, share := range held {
		if share < 0.92 || share > 0.98 {
			t.Errorf("%s: intervals held the exact value in %.3f of the repeats", name, share)
		}
	}
	if len(held) != 4 || tail < 50 {
		t.Errorf("got %v with %v effective samples in the tail", held, tail)
	}
}
