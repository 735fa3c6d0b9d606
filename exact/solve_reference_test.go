package exact_test

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/riskmeasures"
)

func TestBestMeansOfPublicTables(t *testing.T) {
	for _, c := range []struct {
		name, start               string
		horizon                   int
		discount, want, tolerance float64
	}{
		{"gymnasium/frozenlake4x4", "", 100, 1, 0.7441902878, 1e-9},
		{"gymnasium/frozenlake8x8", "", 200, 1, 0.9132201502, 1e-9},
		{"gymnasium/cliffwalking", "", 200, 1, -13, 1e-9},
		{"gymnasium/cliffwalking_slippery", "", 200, 1, -64.7023076082, 1e-9},
		{"gymnasium/taxi", "", 200, 1, 7.93, 1e-9},
		{"gymnasium/taxi_rainy", "", 200, 1, 3.9545745166, 1e-9},
		{"mdps/machine", "1", 300, 0.9, -2.385044, 1e-6},
		{"mdps/ruin", "5", 300, 0.9, 5.491624, 1e-6},
		{"mdps/riverswim", "9", 300, 0.9, 58.358876, 1e-6},
		{"mdps/cliff", "37", 300, 0.9, -9.366962, 1e-6},
		{"mdps/inventory1", "10", 300, 0.9, 245.017668, 1e-6},
		{"mdps/population", "44", 300, 0.9, -13107.29499, 1e-5},
	} {
		model := modelOf(t, publicTable(t, c.name, c.start, c.horizon, c.discount))
		s := must(exact.Solve(t.Context(), model, riskmeasures.Mean{}, exact.DefaultConfig()))
		run := must(exact.Values(t.Context(), model, s.Policy, exact.DefaultConfig(), riskmeasures.Mean{}))[0]
		if !s.Optimal || math.Abs(s.Value-c.want) > c.tolerance || math.Abs(run-c.want) > c.tolerance {
			t.Errorf("%s: states %v (optimal: %v) and gives %v, want %v", c.name, s.Value, s.Optimal, run, c.want)
		}
	}
}

func BenchmarkSolveMean(b *testing.B) {
	model := modelOf(b, publicTable(b, "gymnasium/taxi_rainy", "", 200, 1))
	for b.Loop() {
		must(exact.Solve(b.Context(), model, riskmeasures.Mean{}, exact.DefaultConfig()))
	}
}
