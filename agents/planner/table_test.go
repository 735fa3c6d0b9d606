package planner

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

func TestAtomsKeepTheMeanAndTheTails(t *testing.T) {
	var b branch
	r, samples, limit := rng.New(1), make([]float64, 100_000), DefaultConfig().Atoms
	for i := range samples {
		if samples[i] = r.NormFloat64(); i%20_000 == 19_999 {
			samples[i] = -1000
		}
		b.add(samples[i], 0, limit)
	}
	var values, weights []float64
	for _, a := range b.Atoms {
		values, weights = append(values, a.Mean), append(weights, float64(a.total)/float64(len(samples)))
	}
	if len(values) > limit || values[0] != -1000 {
		t.Fatalf("%d atoms, from %v", len(values), values[0])
	}
	got, err := riskmeasures.FromWeights(values, weights, riskmeasures.Probabilities)
	if err != nil {
		t.Fatal(err)
	}
	want, err := riskmeasures.FromSamples(samples)
	if err != nil {
		t.Fatal(err)
	}
	for alpha, tolerance := range map[float64]float64{1: 1e-9, 0.05: 0.01, 0.01: 0.02, 0.001: 0.1} {
		if m := (riskmeasures.CVaR{Alpha: alpha}); math.Abs(m.Value(got)-m.Value(want)) > tolerance {
			t.Errorf("CVaR %v is %v, want %v", alpha, m.Value(got), m.Value(want))
		}
	}
}

func TestTruncatedStepsDoNotInflateTermination(t *testing.T) {
	var p pair
	for _, next := range []int{terminated, terminated, 3, unseen, unseen, unseen, unseen, unseen} {
		p.branch(next).add(-1, 0, minAtoms)
	}
	got := newCell(p.outcomes(), 1).transitions
	if len(got) != 2 || got[0].Probability != 0.25 || got[1].Next != 3 {
		t.Errorf("got %+v, want termination 2 times in 8, and otherwise state 3", got)
	}
}

func TestOnlyAnOddBandLeavesThePool(t *testing.T) {
	r, pairs := rng.New(1), make([][]outcome, 50)
	for _, want := range []uint32{0, 1 << 7} {
		for i := range pairs {
			pairs[i] = make([]outcome, 3)
			for n := range 20 * bands {
				chances := []float64{0.7, 0.25, 0.05}
				if want>>(n%bands)&1 == 1 {
					chances = []float64{0.2, 0.25, 0.55}
				}
				pairs[i][r.Choose(chances)].counts[n%bands]++
			}
		}
		if got := separate(pairs, 0); got != want {
			t.Errorf("the bands apart are %b, want %b", got, want)
		}
	}
}
