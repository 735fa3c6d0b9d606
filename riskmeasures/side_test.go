package riskmeasures

import (
	"math"
	"runtime"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

// With plain weights and utilities CPT is the mean, whose influence is x.
func TestInfluenceOnAndBetweenManyAtoms(t *testing.T) {
	values := make([]float64, 2<<16+5)
	for i := range values {
		values[i] = float64(i + 1)
	}
	d, err := FromSamples(values)
	if err != nil {
		t.Fatal(err)
	}
	same := func(x float64) float64 { return x }
	influence := CPT{GainUtility: same, LossUtility: same, GainWeight: same, LossWeight: same}.Influence(d)
	for _, x := range []float64{1, 5.5, 6, 1<<16 + 5, 1<<16 + 5.5, 2<<16 + 5} {
		if got := influence(x); math.Abs(got-x) > 1e-6*x {
			t.Errorf("the influence of %v is %v", x, got)
		}
	}
}

// The limit on the returns that a run may keep counts on this.
func TestInfluenceOnTheAtomsHoldsOneNumberEach(t *testing.T) {
	values := make([]float64, 100_000)
	for i := range values {
		values[i] = float64(i - len(values)/2)
	}
	d, m := must.Get(FromSamples(values)), DefaultCPT()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	Influence(m, d)
	runtime.ReadMemStats(&after)
	if bytes := float64(after.TotalAlloc-before.TotalAlloc) / float64(len(values)); bytes > 9 {
		t.Errorf("it takes %.1f bytes an atom, want 8", bytes)
	}
}
