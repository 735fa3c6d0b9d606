package offpolicy_test

import (
	"context"
	"math"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// The first action decides whether the second is played for high stakes.
const stakesRows = "0,0,1,0.9,0 0,0,2,0.1,0 0,1,1,0.1,0 0,1,2,0.9,0 1,0,3,1,1 1,1,3,0.5,2 1,1,3,0.5,4 2,0,3,1,0 2,1,3,0.3,-8 2,1,3,0.7,1"

// A spoiler makes a logged step wrong.
type spoiler func(step *env.Record, logPropensity *float64)

func hideState(step *env.Record, _ *float64) { step.Index = 0 }

// claim replaces the propensities.
func claim(chances ...float64) spoiler {
	return func(step *env.Record, logPropensity *float64) { *logPropensity = math.Log(chances[step.Action]) }
}

func (c modelCase) spoiled(n int, spoil spoiler) *offpolicy.Log {
	batch, propensities := c.collect(n)
	for i := 0; spoil != nil && i < len(propensities); i++ {
		spoil(&batch.Steps[i], &propensities[i])
	}
	return must.Get(offpolicy.NewLog(c.runner.Spec(), batch, propensities))
}

// disagreements returns the share of logs on which any of three measures gets that warning first.
func disagreements(method string, target policy.Policy, repeats int, log func() *offpolicy.Log) (share float64) {
	for range repeats {
		e := modelMethods[method].on(log(), target)
		for _, m := range modelMeasures {
			if got := must.Get(e.Evaluate(m, 0.95)).Caveats; len(got) > 0 && got[0].Kind == warning.Disagreement && got[0].Decisive {
				share += 1 / float64(repeats)
				break
			}
		}
	}
	return share
}

func checkDisagreements(tb testing.TB, repeats int, report func(share float64, name string)) {
	stakes, cases := tableCase(tb, stakesRows, 2, 1), modelCases(tb)
	for name, c := range map[string]struct {
		modelCase
		spoil      spoiler
		byDM, byDR bool
	}{
		"stakes": {modelCase: stakes}, "table": {modelCase: cases["table"]},
		"houseprice": {modelCase: cases["houseprice"]}, "gridrisk": {modelCase: cases["gridrisk"]},
		"hidden-state": {stakes, hideState, true, false}, "wrong-propensities": {stakes, claim(0.3, 0.7), true, true},
	} {
		for method, wrong := range map[string]bool{"dm": c.byDM, "dr": c.byDR} {
			share := disagreements(method, c.target, repeats, func() *offpolicy.Log { return c.spoiled(2000, c.spoil) })
			if report(share, method+"-"+name); wrong && share < 0.8 || !wrong && share > 0.01+4*math.Sqrt(0.01/float64(repeats)) {
				tb.Errorf("%s on %s disagrees with wis in %.3f of the logs", method, name, share)
			}
		}
	}
}

func TestEstimatorsDisagreeOnlyWhenOneIsWrong(t *testing.T) {
	t.Parallel()
	checkDisagreements(t, 15, func(float64, string) {})
}

func BenchmarkDisagreement(b *testing.B) {
	for b.Loop() {
		checkDisagreements(b, 400, func(share float64, name string) { b.ReportMetric(100*share, name+"-%") })
	}
}

// BenchmarkWarningsOnFeatures is on logs where all is right. It also says how often the
// intervals of dr miss, with and without the warning that few episodes carry them.
func BenchmarkWarningsOnFeatures(b *testing.B) {
	const repeats = 100
	for b.Loop() {
		var disagree float64
		var count, missed [2]float64
		for _, d := range designs {
			truth := d.truth(400)
			for seed := range uint64(repeats) {
				e, apart := modelMethods["dr"].on(d.log(d.episodes, seed+1), d.target), false
				for _, m := range []riskmeasures.Measure{riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.1}} {
					got, want, warned := must.Get(e.Evaluate(m, 0.95)), m.Value(truth), 0
					if apart = apart || got.Caveats.Has(warning.Disagreement); got.Caveats.Has(warning.HeavyTail) {
						warned = 1
					}
					if count[warned]++; want < got.Lower || want > got.Upper {
						missed[warned]++
					}
				}
				if apart {
					disagree++
				}
			}
		}
		b.ReportMetric(100*disagree/float64(repeats*len(designs)), "disagree-%")
		b.ReportMetric(100*count[1]/(count[0]+count[1]), "heavy-%")
		b.ReportMetric(100*missed[0]/count[0], "missed-unwarned-%")
		b.ReportMetric(100*missed[1]/max(count[1], 1), "missed-warned-%")
	}
}

// On long episodes the mean weight mostly falls short, though the propensities are exact.
func checkPropensityWarnings(tb testing.TB, repeats int, report func(share float64, name string)) {
	c := tableCase(tb, "0,0,0,1,0 0,1,0,1,1", 100, 1)
	for name, spoil := range map[string]spoiler{"exact": nil, "too-high": claim(0.53, 0.53), "too-low": claim(0.47, 0.47), "shifted": claim(0.4, 0.6)} {
		share := 0.0
		for range repeats {
			d := must.Get(offpolicy.Weigh(context.Background(), c.spoiled(200, spoil), c.target, offpolicy.DefaultConfig())).Diagnose(riskmeasures.Mean{})
			if d.Caveats.Has(warning.Propensities) {
				share += 1 / float64(repeats)
			} else if len(d.Caveats) == 0 {
				tb.Errorf("%s: no warning of any kind in %+v", name, d)
			}
		}
		if report(share, name); spoil == nil && share > 0.01 || spoil != nil && share < 0.95 {
			tb.Errorf("%s propensities are blamed in %.3f of the logs", name, share)
		}
	}
}

func TestOnlyWrongPropensitiesAreBlamed(t *testing.T) {
	checkPropensityWarnings(t, 10, func(float64, string) {})
}

func BenchmarkPropensityWarning(b *testing.B) {
	for b.Loop() {
		checkPropensityWarnings(b, 400, func(share float64, name string) { b.ReportMetric(100*share, name+"-%") })
	}
}
