package main

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/riskmeasures"
)

// A stake has the mean 0.9·2 - 0.1·10 = 0.8, and its worst fifth the mean (2 - 10)/2.
func TestOnlyTheMeanStakes(t *testing.T) {
	for wantStake, measure := range []riskmeasures.Measure{riskmeasures.CVaR{Alpha: 0.2}, riskmeasures.Mean{}} {
		stake, score, err := train(t.Context(), measure)
		if want := 0.8 * float64(wantStake); err != nil || stake != wantStake || math.Abs(score.Value-want) > 0.01+4*score.StdErr {
			t.Errorf("%T: stakes %d for %+v, %v; want %d for %v", measure, stake, score, err, wantStake, want)
		}
	}
}
