package offpolicy_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	rm "github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

func evaluateSample(t *testing.T, m rm.Measure, s rm.Sample, kind rm.IntervalKind) (rm.Estimate, error) {
	got, err := rm.EvaluateSamples(t.Context(), []rm.Measure{m}, []rm.Sample{s, s}, rm.IntervalConfig{Kind: kind, Confidence: 0.95, Low: -1e3, High: 1e3})
	if err != nil {
		return rm.Estimate{}, err
	}
	return got.Estimates[0][0], nil
}

// The terms of a per-decision mean are not returns: on this log their CVaR is below 0.
func TestPerDecisionWeightsGiveOnlyTheMean(t *testing.T) {
	log := must.Get(offpolicy.ReadLog(t.Context(), "../examples/data/machine_log.csv", offpolicy.ReadConfig{}))
	target, cvar := must.Get(policy.ReadOpenTable("../examples/data/careful.csv", log.Spec())), rm.CVaR{Alpha: 0.2}
	whole := must.Get(offpolicy.Weigh(t.Context(), log, target, offpolicy.DefaultConfig()))
	if got := cvar.Value(must.Get(whole.Sample().Distribution())); math.Abs(got-10.95) > 0.005 {
		t.Errorf("whole episodes give a CVaR of %v; want the README's 10.95", got)
	}
	for _, normalize := range []bool{false, true} {
		w := must.Get(offpolicy.Weigh(t.Context(), log, target, offpolicy.Config{PerDecision: true, Normalize: normalize}))
		s := w.Sample()
		d := must.Get(s.Distribution())
		for _, m := range []rm.Measure{
			cvar, rm.VaR{Alpha: 0.05}, rm.EVaR{Alpha: 0.05}, rm.DefaultCPT(), rm.Entropic{Beta: 1}, rm.MeanStd{Penalty: 1},
			rm.Variance{}, rm.MeanCVaR{Alpha: 0.1, Mix: 0.5}, rm.Wang{Shift: 1}, rm.Chance{},
		} {
			_, direct := rm.Evaluate(m, d, 0.95)
			_, sampled := evaluateSample(t, m, s, rm.Bootstrap)
			if value := m.Value(d.Normalized()); !math.IsNaN(value) || !errors.Is(direct, rm.ErrMeanOnly) || !errors.Is(sampled, rm.ErrMeanOnly) {
				t.Errorf("%T is %v, with the errors %v and %v", m, value, direct, sampled)
			}
		}
		if _, err := evaluateSample(t, rm.Mean{}, s, rm.Band); !errors.Is(err, rm.ErrMeanOnly) || !math.IsNaN(d.Quantile(0.05)) {
			t.Errorf("a band gave %v, and a quantile %v", err, d.Quantile(0.05))
		}
		checkClose(t, "the sample's effective size", offpolicy.Diagnose(s).ESS, whole.Diagnose().ESS)

		want := must.Get(rm.Evaluate(rm.Mean{}, must.Get(rm.FromSamples(s.Values)), 0.95))
		for _, got := range []rm.Estimate{
			must.Get(rm.Evaluate(rm.Mean{}, d, 0.95)), must.Get(rm.Evaluate(rm.CVaR{Alpha: 1}, d, 0.95)),
			must.Get(evaluateSample(t, rm.Mean{}, s, rm.Normal)), must.Get(evaluateSample(t, rm.Mean{}, s, rm.Bootstrap)),
		} {
			checkClose(t, "the mean", got.Value, want.Value)
			if ratio := (got.Upper - got.Lower) / (want.Upper - want.Lower); !(ratio > 0.8 && ratio < 1.25) {
				t.Errorf("the mean is %+v; want %+v", got, want)
			}
		}
	}
}

func TestBandsThatWouldNotHoldAreRefused(t *testing.T) {
	text := "episode,action,reward,propensity " + strings.Repeat("1,0,0,0.5 ", 1100) + strings.Repeat("2,0,0,0.5 ", 1099) + "2,0,10,0.5"
	episodes := offpolicy.Episodes{Returns: []float64{0, 1}, Weights: []float64{1, 1}}
	must.Get(evaluateSample(t, rm.Mean{}, episodes.Sample(rm.Mean{}), rm.Band))
	episodes.Adaptive = true
	for want, s := range map[string]rm.Sample{
		"too extreme":          must.Get(weighText(t, text, offpolicy.DefaultConfig(), 1, 0)).Sample(),
		"depend on each other": episodes.Sample(rm.Mean{}),
	} {
		must.Get(evaluateSample(t, rm.Mean{}, s, rm.Normal))
		if _, err := evaluateSample(t, rm.Mean{}, s, rm.Band); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

func TestEstimatesCarryTheWarningsOfTheirWeights(t *testing.T) {
	rows := func(n int) string { return strings.Repeat(" 0,1,0.5 0,2,0.5 1,3,0.5 1,4,0.5", n/4) }
	const header = "action,reward,propensity"
	for _, c := range []struct {
		want    warning.Kind
		text    string
		config  offpolicy.Config
		measure rm.Measure
		target  []float64
	}{
		{warning.NoOverlap, header + rows(400), offpolicy.DefaultConfig(), rm.Mean{}, []float64{0.5, 0.499, 0.001}},
		{warning.NoOverlap, header + rows(400), offpolicy.Config{PerDecision: true}, rm.Mean{}, []float64{0.5, 0.499, 0.001}},
		{warning.Approximate, header + rows(400), offpolicy.Config{Clip: 1}, rm.Mean{}, []float64{0.6, 0.4}},
		{warning.Propensities, header + strings.ReplaceAll(rows(400), "0.5", "0.4"), offpolicy.DefaultConfig(), rm.Mean{}, []float64{0.6, 0.4}},
		{warning.Input, "action,reward,propensity,done" + strings.ReplaceAll(rows(400), "0.5", "0.5,0"), offpolicy.DefaultConfig(), rm.Mean{}, []float64{0.6, 0.4}},
		{warning.ThinTail, header + rows(400), offpolicy.DefaultConfig(), rm.DefaultCPT(), []float64{0.6, 0.4}},
		{warning.ThinTail, header + rows(400), offpolicy.DefaultConfig(), rm.CVaR{Alpha: 0.1}, []float64{0.6, 0.4}},
	} {
		s := must.Get(weighText(t, c.text, c.config, c.target...)).Sample()
		for _, got := range []rm.Estimate{must.Get(rm.Evaluate(c.measure, must.Get(s.Distribution()), 0.95)), must.Get(evaluateSample(t, c.measure, s, rm.Bootstrap))} {
			times := 0
			for _, w := range got.Caveats {
				if w.Kind == c.want {
					times++
				}
			}
			if times != 1 || len(got.Warnings) != len(got.Caveats) {
				t.Errorf("%T has %q; want one warning of %s", c.measure, got.Caveats, c.want)
			}
		}
	}
}

func TestModelsCarryTheWarningsOfTheirLog(t *testing.T) {
	for want, text := range map[string]string{
		"each row counts as an episode": "done,action,reward,propensity 0,0,1,0.5 0,1,2,0.5",
		"a gap in support":              "state,action,reward,propensity a,0,1,0.5 b,1,2,0.5",
		"would have run no episode":     "episode,action,reward,propensity 1,0,1,0.5 1,1,2,0.5 2,1,3,0.5",
	} {
		log := must.Get(readText(t, text, offpolicy.ReadConfig{}))
		for name, method := range modelMethods {
			e := must.Get(method(t.Context(), log, must.Get(policy.Constant(log.Spec(), []float64{1, 0})), offpolicy.DefaultModelConfig()))
			own, bare := must.Get(e.Evaluate(rm.Mean{}, 0.95)), must.Get(rm.Evaluate(rm.Mean{}, e.Distribution(), 0.95))
			if !mentions(own.Warnings, want) || !mentions(bare.Warnings, want) || !mentions(e.Diagnose().Warnings, want) {
				t.Errorf("%s has %q, and its distribution %q; want %q", name, own.Warnings, bare.Warnings, want)
			}
			if noError := "shows none of its sampling error"; mentions(own.Warnings, noError) || !mentions(bare.Warnings, noError) {
				t.Errorf("%s has %q, and its distribution %q", name, own.Warnings, bare.Warnings)
			}
		}
	}
}

func TestSimulateRefuses(t *testing.T) {
	runner := must.Get(rollout.New(t.Context(), must.Get(houseprice.New(houseprice.DefaultConfig())), rollout.Config{Seed: 1, Workers: 1}))
	defer runner.Close()
	uniform := must.Get(policy.Uniform(runner.Spec()))
	if _, err := offpolicy.Simulate(t.Context(), runner, uniform, 30_000_000, uniform, uniform); !errors.Is(err, limit.Err) {
		t.Errorf("60,000,000 weights gave %v", err)
	}
	if _, err := offpolicy.Simulate(limit.WithMemory(t.Context(), 1<<20), runner, uniform, 100_000, uniform); !errors.Is(err, limit.Err) {
		t.Errorf("100,000 weights in 1 MiB gave %v", err)
	}
	// The gap is found in the model, and so before any episode has run.
	_, err := offpolicy.Simulate(t.Context(), runner, must.Get(policy.Constant(env.Spec{Action: runner.Spec().Action}, []float64{1, 0})), 10, uniform)
	if !errors.Is(err, offpolicy.ErrSupport) || runner.Episodes() > 0 {
		t.Errorf("a gap gave %v after %d episodes", err, runner.Episodes())
	}
}
