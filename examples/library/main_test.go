package main

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/riskmeasures"
)

// A stake has the mean 0.9·2 - 0.1·10 = 0.8, and its worst fifth the mean (2 - 10)/2.
// The worst fifth of a normal lies 1.4 deviations below its mean.
func TestOnlyTheMeanStakes(t *testing.T) {
	for want, measure := range map[float64]riskmeasures.Measure{0.5 - 0.14: riskmeasures.CVaR{Alpha: 0.2}, 0.8: riskmeasures.Mean{}} {
		got, err := riskgym.Train(t.Context(), newBet, measure, riskgym.TrainConfig{Episodes: 50_000})
		if err != nil || math.Abs(got.Value-want) > 0.01+4*got.StdErr {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
}
