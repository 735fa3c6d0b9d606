package rng_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/rng"
)

var _ rand.Source = (*rng.Stream)(nil)

func Example() {
	a, b := rng.New(1, 7), rng.New(1, 7)
	fmt.Println(a.Float64() == b.Float64(), a.Float64() == rng.New(1, 8).Float64())
	// Output: true false
}

// kolmogorov returns sqrt(n) times the largest gap between the samples and cdf.
// It passes 1.95 once in a thousand.
func kolmogorov(samples []float64, cdf func(float64) float64) float64 {
	slices.Sort(samples)
	n, gap := float64(len(samples)), 0.0
	for i, x := range samples {
		gap = max(gap, cdf(x)-float64(i)/n, float64(i+1)/n-cdf(x))
	}
	return gap * math.Sqrt(n)
}

func TestDistributions(t *testing.T) {
	r, key := rng.New(1), uint64(0)
	for name, c := range map[string]struct {
		draw func() float64
		cdf  func(float64) float64
	}{
		"uniform": {rng.New(2).Float64, distuv.UnitUniform.CDF},
		"normal":  {rng.New(3).NormFloat64, distuv.UnitNormal.CDF},
		"first draw of consecutive children": {func() float64 {
			key++
			child := r.Derive(key)
			return child.Float64()
		}, distuv.UnitUniform.CDF},
	} {
		samples := make([]float64, 200_000)
		for i := range samples {
			samples[i] = c.draw()
		}
		if z := stat.Correlation(samples[1:], samples[:len(samples)-1], nil) * math.Sqrt(200_000); math.Abs(z) > 4 {
			t.Errorf("%s: successive draws are correlated, z = %.1f", name, z)
		}
		if k := kolmogorov(samples, c.cdf); k > 1.95 {
			t.Errorf("%s: Kolmogorov statistic %.2f", name, k)
		}
	}
}

func TestChooseAndIntNFollowTheirProbabilities(t *testing.T) {
	const n = 100_000
	r, probabilities := rng.New(1), []float64{0, 0.25, 0, 0.75, 0}
	chosen, uniform := make([]float64, 5), make([]float64, 5)
	for range n {
		chosen[r.Choose(probabilities)]++
		uniform[r.IntN(5)]++
	}
	for i, p := range probabilities {
		if math.Abs(chosen[i]-n*p) > 4*math.Sqrt(n*p*(1-p)) || math.Abs(uniform[i]-n*0.2) > 4*math.Sqrt(n*0.16) {
			t.Errorf("index %d: Choose gave it %v times and IntN %v", i, chosen[i], uniform[i])
		}
	}
	for range 100 {
		if got := r.Choose([]float64{0, 0.01, 0}); got != 1 {
			t.Fatalf("leftover mass went to index %d", got)
		}
	}
}
