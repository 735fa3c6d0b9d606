package decision_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/decision"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/warning"
)

func TestCaveatsHaveKinds(t *testing.T) {
	r := decide(t, decision.Plant(2000, 30), decision.Plain, 100, 1)
	if !r.Caveats.Has(warning.FewSamples) || !r.Caveats.Has(warning.UnseenOutcomes) || !slices.Equal(r.Warnings, r.Caveats.Messages()) {
		t.Errorf("got %#v and %q", r.Caveats, r.Warnings)
	}
}

func TestPlantRefusesBadNumbersThatTheChainWouldNotMeet(t *testing.T) {
	for _, c := range [][2]float64{{1e200, 30}, {math.NaN(), 30}, {2000, math.NaN()}} {
		if _, err := decision.Decide(t.Context(), decision.Plant(c[0], c[1]), decision.DefaultConfig()); err == nil {
			t.Errorf("a penalty of %v and a limit of %v pass", c[0], c[1])
		}
	}
}

func TestTheChainMustFitInMemory(t *testing.T) {
	_, err := decision.Decide(limit.WithMemory(t.Context(), 100_000), decision.Plant(2000, 3), decision.DefaultConfig())
	if !errors.Is(err, limit.Err) {
		t.Errorf("got %v", err)
	}
}
