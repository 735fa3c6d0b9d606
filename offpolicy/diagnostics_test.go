package offpolicy_test

import (
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

func TestOneHeavyEpisodeGetsAWarning(t *testing.T) {
	// Beside 1,000 weights of 1 and 2,000 of 0, each leaves hundreds of effective samples.
	for heaviest, want := range map[float64]string{10: "", 25: "one episode has 2.4% of the weight, so outcomes that the target meets up to 7.3%"} {
		weights := slices.Concat([]float64{heaviest}, slices.Repeat([]float64{1}, 1000), make([]float64, 2000))
		floats.Scale(float64(len(weights))/floats.Sum(weights), weights)
		d := offpolicy.Diagnose(riskmeasures.Sample{Values: floats.Span(make([]float64, len(weights)), 0, 1), Weights: weights}, riskmeasures.Mean{})
		if got := strings.Join(d.Warnings, ""); !strings.HasPrefix(got, want) || (got == "") != (want == "") {
			t.Errorf("with a weight of %v the warning is %q; want %q", heaviest, got, want)
		}
	}
}

func TestAnUnmappedEpisodeColumnGetsAWarning(t *testing.T) {
	for _, c := range []struct {
		column string
		mapped map[string]string
		warns  bool
	}{
		{"episode_id", nil, true}, {"Trajectory", nil, true}, {"t", nil, true}, {"done", nil, true},
		{"timestamp", nil, false}, {"episode", nil, false},
		{"episode_id", map[string]string{"episode": "episode_id"}, false},
		{"episode_id", map[string]string{"episode": ""}, false},
		{"t", map[string]string{"state": "t"}, false},
	} {
		log := must.Get(readText(t, c.column+",reward,propensity,target 0,1,0.5,0.5 0,2,0.5,0.5", offpolicy.ReadConfig{Columns: c.mapped, Targets: []string{"target"}}))
		warnings := must.Get(offpolicy.WeighColumn(t.Context(), log, "target", offpolicy.DefaultConfig())).Diagnose().Warnings
		if strings.Contains(strings.Join(warnings, ""), "each row counts as an episode") != c.warns {
			t.Errorf("%+v: the warnings are %q", c, warnings)
		}
	}
}

func TestAThinTailIsNamedOnce(t *testing.T) {
	// Of 1,000 episodes that weigh about the same, the worst 2% hold 20 and the worst 4% hold 40.
	sample := riskmeasures.Sample{Values: floats.Span(make([]float64, 1000), 0, 1), Weights: slices.Repeat([]float64{0.9, 1.1}, 500)}
	thinnest, wider := riskmeasures.CVaR{Alpha: 0.02}, riskmeasures.CVaR{Alpha: 0.04}
	d := offpolicy.Diagnose(sample, thinnest, wider)
	if len(d.Caveats) != 1 || !d.Caveats.Has(warning.ThinTail) || !slices.Equal(d.Warnings, d.Caveats.Messages()) {
		t.Fatalf("the caveats are %#v, and the warnings %q", d.Caveats, d.Warnings)
	}
	own := must.Get(riskmeasures.Evaluate(thinnest, must.Get(sample.Distribution()), 0.95)).Caveats
	if all := append(d.Caveats, own.AboutPart("cvar", "")...).Merged(); !own.Has(warning.ThinTail) || !slices.Equal(all, d.Caveats) {
		t.Errorf("with %q there are %q", own, all)
	}
}
