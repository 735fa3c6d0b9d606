package riskmeasures_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

func TestCaveatsHaveKinds(t *testing.T) {
	type sample = riskmeasures.Sample
	even := make([]float64, 200)
	for i := range even {
		even[i] = float64(i) / 200
	}
	for _, c := range []struct {
		want     warning.Kind
		measure  riskmeasures.Measure
		sample   sample
		interval riskmeasures.IntervalKind
	}{
		{warning.ThinTail, riskmeasures.CVaR{Alpha: 0.05}, sample{Values: even}, riskmeasures.Normal},
		{warning.ThinTail, riskmeasures.CVaR{Alpha: 0.05}, sample{Values: even}, riskmeasures.Bootstrap},
		{warning.ThinTail, riskmeasures.CVaR{Alpha: 0.05}, sample{Values: even}, riskmeasures.Band},
		{warning.Setting, riskmeasures.CVaR{Alpha: 0.95}, sample{Values: even}, riskmeasures.Normal},
		{warning.UnseenOutcomes, riskmeasures.Wang{Shift: 0.5}, sample{Values: even}, riskmeasures.Normal},
		{warning.NoErrorBar, riskmeasures.Mean{}, sample{Values: even[:1]}, riskmeasures.Normal},
		{warning.HeavyTail, riskmeasures.Mean{}, sample{Values: append(even, 1e6)}, riskmeasures.Normal},
		{warning.UnevenWeights, riskmeasures.Mean{}, sample{Values: even[:3], Weights: []float64{1, 1, 9}}, riskmeasures.Normal},
	} {
		config := riskmeasures.IntervalConfig{Kind: c.interval, Confidence: 0.95, High: 1}
		got := must.Get(riskmeasures.EvaluateSamples(t.Context(), []riskmeasures.Measure{c.measure}, []sample{c.sample, c.sample}, config))
		if e := got.Estimates[0][0]; !e.Caveats.Has(c.want) {
			t.Errorf("%T: got %#v, want one of kind %s", c.measure, e.Caveats, c.want)
		}
		for _, e := range []riskmeasures.Estimate{got.Estimates[0][0], got.Differences[0][0]} {
			if !slices.Equal(e.Warnings, e.Caveats.Messages()) {
				t.Errorf("%T: the warnings are %q, but the caveats %q", c.measure, e.Warnings, e.Caveats)
			}
		}
	}
}

func TestCheckObjective(t *testing.T) {
	for _, m := range []riskmeasures.Measure{riskmeasures.Variance{}, &riskmeasures.Variance{}, riskmeasures.CVaR{Alpha: 2}, nil} {
		if riskmeasures.CheckObjective(m) == nil {
			t.Errorf("%#v passes", m)
		}
	}
	if err := riskmeasures.CheckObjective(riskmeasures.MeanStd{Penalty: 1}); err != nil {
		t.Error(err)
	}
}

func TestValueOfRefusesWhatIsNotFinite(t *testing.T) {
	value, err := riskmeasures.ValueOf(riskmeasures.Variance{}, []float64{-1e200, 1e200})
	if err == nil || !strings.Contains(err.Error(), "must be finite") {
		t.Errorf("got %v, %v", value, err)
	}
}

func TestMeasuringMustFitInMemory(t *testing.T) {
	samples, measures := []riskmeasures.Sample{{Values: []float64{1, 2, 3, 4}}}, []riskmeasures.Measure{riskmeasures.Mean{}}
	_, err := riskmeasures.EvaluateSamples(limit.WithMemory(t.Context(), 32), measures, samples, riskmeasures.DefaultIntervalConfig())
	if !errors.Is(err, limit.Err) {
		t.Errorf("got %v", err)
	}
}
