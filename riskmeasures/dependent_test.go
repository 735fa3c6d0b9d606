package riskmeasures_test

import (
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	rm "github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// Copies of a row add nothing, so as a cluster they must give the error of the row alone.
func TestCopiesInAClusterCountOnce(t *testing.T) {
	const n, copies = 1000, 5
	measures := []rm.Measure{rm.Mean{}, rm.CVaR{Alpha: 0.2}, rm.VaR{Alpha: 0.2}, rm.Chance{Above: 0.5}}
	for _, weighting := range []rm.Weighting{rm.Counts, rm.Importance, rm.Unnormalized} {
		r, single, copied := rng.New(1), make([]rm.Sample, 2), make([]rm.Sample, 2)
		for range n {
			x := r.NormFloat64()
			single[0].Values, single[1].Values = append(single[0].Values, x), append(single[1].Values, x+r.NormFloat64()/2)
			for i := 0; i < 2 && weighting != rm.Counts; i++ {
				single[i].Weights, single[i].Weighting = append(single[i].Weights, 2*r.Float64()), weighting
			}
		}
		for i, s := range single {
			c := &copied[i]
			for range copies {
				c.Values, c.Weights, c.Weighting = append(c.Values, s.Values...), append(c.Weights, s.Weights...), s.Weighting
				for k := range int32(n) {
					c.Clusters = append(c.Clusters, 1000-7*k)
				}
			}
		}
		config := rm.DefaultIntervalConfig()
		want := must.Get(rm.EvaluateSamples(t.Context(), measures, single, config))
		for _, config.Kind = range []rm.IntervalKind{rm.Normal, rm.Bootstrap} {
			got := must.Get(rm.EvaluateSamples(t.Context(), measures, copied, config))
			for j, m := range measures {
				for _, pair := range [][2]rm.Estimate{{got.Estimates[0][j], want.Estimates[0][j]}, {got.Differences[0][j], want.Differences[0][j]}} {
					// Ignoring the clusters would give 0.45. Order statistics move in steps, and resamples have noise.
					if ratio := (pair[0].Upper - pair[0].Lower) / (pair[1].Upper - pair[1].Lower); !(math.Abs(ratio-1) < 0.15) {
						t.Errorf("weighting %v, kind %v, %T: the width is %.3f of that of single rows", weighting, config.Kind, m, ratio)
					}
				}
			}
		}
	}
}

// Five batches with the means 1 to 5 have the error √(2.5/5), and t(4) is 2.776.
func TestSeriesRestsOnBatchMeans(t *testing.T) {
	s := rm.Sample{Values: []float64{0, 2, 1, 3, 2, 4, 3, 5, 4, 6}, Serial: true}
	got := must.Get(rm.EvaluateSamples(t.Context(), []rm.Measure{rm.Mean{}}, []rm.Sample{s}, rm.DefaultIntervalConfig())).Estimates[0][0]
	if want := math.Sqrt(0.5); math.Abs(got.StdErr-want) > 1e-12 || math.Abs(got.Upper-3-2.776*want) > 1e-3 {
		t.Errorf("got %+v", got)
	}
}

func TestBadDependenceIsRefused(t *testing.T) {
	values := []float64{1, 2, 3}
	for want, s := range map[string]rm.Sample{
		"not both":         {Values: values, Clusters: []int32{0, 1, 1}, Serial: true},
		"2 cluster labels": {Values: values, Clusters: []int32{0, 1}},
		"one cluster":      {Values: values, Clusters: []int32{4, 4, 4}},
		"no counts":        {Values: values, Weights: values, Weighting: rm.Counts, Serial: true},
		"a band holds":     {Values: values, Serial: true},
	} {
		_, err := rm.EvaluateSamples(t.Context(), []rm.Measure{rm.Mean{}}, []rm.Sample{s}, rm.IntervalConfig{Kind: rm.Band, Confidence: 0.95, High: 9})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
