package simopt_test

import (
	"errors"
	"math"
	"testing"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

func wantLimit(t *testing.T, err error, text string) {
	t.Helper()
	if wantError(t, err, text); !errors.Is(err, limit.Err) {
		t.Errorf("%v is not the error for a limit", err)
	}
}

func TestMPSRefusesWhatItCannotHold(t *testing.T) {
	for _, c := range []struct {
		dim    int
		config simopt.MPSConfig
		want   string
	}{
		{2, simopt.MPSConfig{Population: 1_000_001}, "the limit for 2 coordinates is 1000000"},
		{1000, simopt.MPSConfig{Population: 20_001}, "the limit for 1000 coordinates is 20000"},
		{500_000, simopt.MPSConfig{MRAS: simopt.DefaultMRAS()}, "population is 50"},
		{300, simopt.MPSConfig{Starts: 1024, Covariance: simopt.Full}, "starts is 1024, and the limit"},
		{2, simopt.MPSConfig{Batch: math.MaxInt}, "the limit is 5000000"},
	} {
		c.config.Spread = 1
		_, err := simopt.NewMPS(simopt.Domain{Start: make([]float64, c.dim)}, c.config)
		wantLimit(t, err, c.want)
	}
}

func TestFinalSamplesHaveALimit(t *testing.T) {
	simulator, triangle := simopt.NormalTriangle()
	_, err := simopt.Solve(t.Context(), newSPSA(t, triangle.Domain(), simopt.DefaultSPSAConfig()),
		simopt.Risk{Simulator: simulator, Measure: riskmeasures.Mean{}}, simopt.SolveConfig{Samples: 1e9, Final: 10_000_001, Confidence: 0.9})
	wantLimit(t, err, "the limit is 10000000")
}

func TestCornersHaveALimit(t *testing.T) {
	corners := make([][2]float64, 10_001)
	for i := range corners {
		corners[i] = [2]float64{float64(i), float64(i * i)}
	}
	_, err := simopt.NewPolygon(corners...)
	wantLimit(t, err, "the limit is 10000")
}
