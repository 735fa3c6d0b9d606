package riskmeasures_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	rm "github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// misses returns the shares of samples of n draws from d whose interval misses the
// truth, and misses it without a warning.
func misses(t *testing.T, m rm.Measure, d rm.Distribution, n float64) (all, unwarned float64) {
	const repeats = 200
	r, truth, counts := rng.New(2, uint64(n)), m.Value(d), make([]float64, d.Len())
	for range repeats {
		left, rest := n, 1.0
		for i, p := range d.Masses() {
			if counts[i] = left; left > 0 && p < rest && i < len(counts)-1 {
				counts[i] = distuv.Binomial{N: left, P: p / rest, Src: r}.Rand()
			}
			left, rest = left-counts[i], rest-p
		}
		if e := evaluate(t, m, weighted(t, d.Values(), counts, rm.Counts)); holds(e, truth) == 0 {
			if all++; len(e.Warnings) == 0 {
				unwarned++
			}
		}
	}
	return all / repeats, unwarned / repeats
}

// House prices double, so much of their CPT value lies in outcomes that no sample has.
func TestMissedLossesAreWarnedOf(t *testing.T) {
	weight, linear := must.Get(rm.LogOdds(0.6, 1)), rm.PowerUtility(1, 1)
	m := rm.CPT{GainUtility: linear, LossUtility: linear, GainWeight: weight, LossWeight: weight}
	var most, mostUnwarned float64
	for _, pdown := range []float64{0.7, 0.85, 0.9} {
		config := houseprice.DefaultConfig()
		config.PDown = pdown
		model := must.Get(must.Get(houseprice.New(config))(t.Context())).(env.Model)
		for i, p := range []policy.Policy{
			must.Get(policy.Constant(model.Spec(), []float64{0.9, 0.1})),
			must.Get(exact.Solve(t.Context(), model, rm.Mean{}, exact.DefaultConfig())).Policy,
		} {
			d := must.Get(exact.Distribution(t.Context(), model, p, exact.DefaultConfig()))
			for _, n := range []float64{200, 1e3, 1e4, 1e5, 1e6} {
				all, unwarned := misses(t, m, d, n)
				if most, mostUnwarned = max(most, all), max(mostUnwarned, unwarned); unwarned > 0.05 {
					t.Errorf("pdown %v, policy %d, %v samples: %v of the intervals miss without a warning", pdown, i, n, unwarned)
				}
			}
		}
	}
	t.Logf("at worst %v of the intervals miss, and %v without a warning", most, mostUnwarned)
}

// Over half of the samples of 200 have no trace of the loss of 50.
func TestAMissedDisasterIsWarnedOf(t *testing.T) {
	d := weighted(t, []float64{-50, -1, 0.05, 0.1}, []float64{0.003, 0.097, 0.12, 0.78}, rm.Probabilities)
	for _, m := range []rm.Measure{rm.DefaultCPT(), rm.Wang{Shift: 0.5}, rm.CVaR{Alpha: 0.05}} {
		if all, unwarned := misses(t, m, d, 200); all < 0.4 || unwarned > 0 {
			t.Errorf("%T: %v of the intervals miss, and %v without a warning", m, all, unwarned)
		}
	}
}

func TestWhenUnseenLossesAreWarnedOf(t *testing.T) {
	coin := func(n float64) rm.Distribution {
		return weighted(t, []float64{-1, 1}, []float64{n / 2, n / 2}, rm.Counts)
	}
	neutral := rm.DefaultCPT()
	neutral.LossWeight = rm.IdentityWeight
	for i, c := range []struct {
		m    rm.Measure
		d    rm.Distribution
		want string
	}{
		{rm.DefaultCPT(), coin(1000), "probability of 0.003, to which this measure would give a weight of 0.018"}, // about 0.003^0.69
		{rm.DefaultCPT(), coin(2400), ""},
		{neutral, coin(100), ""},
		{rm.Wang{Shift: -0.5}, coin(100), ""},
		{rm.CVaR{Alpha: 0.05}, coin(10_000), "zero width"},
	} {
		if got := strings.Join(evaluate(t, c.m, c.d).Warnings, "\n"); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("case %d warns %q, want %q", i, got, c.want)
		}
	}
}
