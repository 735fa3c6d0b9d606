package simopt_test

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

// triangleCase has the maxima of Jie et al. (2018), the global one first.
type triangleCase struct {
	name   string
	risk   simopt.Risk
	region simopt.Polygon
	maxima [][2]float64
	value  float64 // at the first, by quadrature
}

func triangleCases() []triangleCase {
	cpt := riskmeasures.DefaultCPT()
	cpt.LossUtility = riskmeasures.PowerUtility(0.88, 0.25)
	normal, first := simopt.NormalTriangle()
	skew, second := simopt.SkewNormalTriangle(0.5)
	return []triangleCase{
		{"normal-cpt", simopt.Risk{Simulator: normal, Measure: cpt}, first, [][2]float64{{0.5, 6}, {2.5, 2}}, 2.04347},
		{"normal-mean", simopt.Risk{Simulator: normal, Measure: riskmeasures.Mean{}}, first, [][2]float64{{2.5, 2}}, 2.5},
		{"skewnormal-cpt", simopt.Risk{Simulator: skew, Measure: cpt}, second, [][2]float64{{-1, 5}}, 1.81087},
	}
}

// reached returns the index of the maximum within 0.15 of where a run ends, or -1.
func (c triangleCase) reached(tb testing.TB, method string, samples int, seed uint64) int {
	tb.Helper()
	got, err := solveRisk(tb, method, c.region.Domain(), c.risk, samples, seed)
	if err != nil {
		tb.Fatal(err)
	}
	for i, x := range c.maxima {
		if math.Hypot(got.Point[0]-x[0], got.Point[1]-x[1]) <= 0.15 {
			return i
		}
	}
	tb.Logf("%s with seed %d ends at %v", method, seed, got.Point)
	return -1
}

func TestTriangleValues(t *testing.T) {
	for _, c := range triangleCases() {
		got, err := c.risk.Assess(t.Context(), c.maxima[0][:], 200_000, 1, 0.95)
		if err != nil || !(math.Abs(got.Value-c.value) < 4*got.StdErr) {
			t.Errorf("%s: got %+v, %v; want %v", c.name, got, err, c.value)
		}
	}
}

func TestTriangles(t *testing.T) {
	for _, c := range triangleCases() {
		for _, method := range solvers {
			samples := 200_000
			if len(c.maxima) > 1 { // they are close in value, and the ridge between them is nearly flat
				samples = triangleBudget
			}
			if i := c.reached(t, method, samples, 1); i < 0 || (i > 0 && method == "mps") {
				t.Errorf("%s on %s reaches maximum %d", method, c.name, i)
			}
		}
	}
}

// triangleBudget is that of the optimize command on these problems.
const triangleBudget = 1_000_000

// BenchmarkTriangles counts the seeds, of 10, that end at the global maximum and
// at any. MPS must reach the first in 9, and the others one or the other.
func BenchmarkTriangles(b *testing.B) {
	for _, c := range triangleCases() {
		for _, method := range solvers {
			b.Run(c.name+"/"+method, func(b *testing.B) {
				var global, local float64
				for b.Loop() {
					global, local = 0, 0
					for seed := range uint64(10) {
						i := c.reached(b, method, triangleBudget, seed+1)
						if i == 0 {
							global++
						}
						if i >= 0 {
							local++
						}
					}
				}
				b.ReportMetric(global, "global/10")
				b.ReportMetric(local, "local/10")
				if local < 9 || (method == "mps" && global < 9) {
					b.Errorf("%v runs end at a maximum, %v at the global one", local, global)
				}
			})
		}
	}
}
