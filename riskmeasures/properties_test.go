package riskmeasures_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	rm "github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// lottery is weighted values in no order, which may repeat.
type lottery struct{ values, weights []float64 }

// randomLottery has up to 40 values in about ±20. Half are whole, and so tie with
// each other and with 0. A weight may be 0, or a millionth of the others.
func randomLottery(r *rng.Stream) lottery {
	var l lottery
	for i := range 1 + r.IntN([]int{4, 40}[r.IntN(2)]) {
		x, w := 5*r.NormFloat64(), 0.01+r.Float64()
		if r.IntN(2) == 0 {
			x = math.Round(x)
		}
		if i > 0 {
			w *= []float64{0, 1e-6, 1, 1, 1, 1}[r.IntN(6)]
		}
		l.values, l.weights = append(l.values, x), append(l.weights, w)
	}
	return l
}

func (l lottery) exact() rm.Distribution {
	return must.Get(rm.FromWeights(l.values, l.weights, rm.Probabilities))
}

func (l lottery) mapped(f func(float64) float64) lottery {
	values := make([]float64, len(l.values))
	for i, x := range l.values {
		values[i] = f(x)
	}
	return lottery{values, l.weights}
}

// theory is a measure with what is known of it.
type theory struct {
	named
	monotone bool
	shift    float64 // what adding 1 to every outcome adds, or NaN if that varies
	degree   float64 // the power of a factor on every outcome, or NaN if there is none
}

// randomMeasures returns every built-in measure, with random parameters.
func randomMeasures(r *rng.Stream) []theory {
	alpha := func() float64 { return []float64{1, 0.001, 1 - r.Float64(), 1 - r.Float64()}[r.IntN(4)] }
	between := func(low, high float64) float64 { return low + (high-low)*r.Float64() }
	none := math.NaN()
	all := []theory{
		{named{"mean", rm.Mean{}}, true, 1, 1},
		{named{"variance", rm.Variance{}}, false, 0, 2},
		{named{"var", rm.VaR{Alpha: alpha()}}, true, 1, 1},
		{named{"cvar", rm.CVaR{Alpha: alpha()}}, true, 1, 1},
		{named{"evar", rm.EVaR{Alpha: alpha()}}, true, 1, 1},
		{named{"meancvar", rm.MeanCVaR{Alpha: alpha(), Mix: r.Float64()}}, true, 1, 1},
		{named{"meanstd", rm.MeanStd{Penalty: between(-3, 3)}}, false, 1, 1},
		{named{"wang", rm.Wang{Shift: between(-2, 2)}}, true, 1, 1},
		{named{"entropic", rm.Entropic{Beta: between(-2, 2)}}, true, 1, none},
		{named{"chance", rm.Chance{}}, true, none, 0},
	}
	for i, weight := range []func() (rm.Weight, error){
		func() (rm.Weight, error) { return rm.TverskyKahneman(between(0.28, 1.5)) },
		func() (rm.Weight, error) { return rm.Prelec(between(0.4, 1.5), between(0.5, 2)) },
		func() (rm.Weight, error) { return rm.LogOdds(between(0.4, 1.5), between(0.5, 2)) },
		func() (rm.Weight, error) { return rm.PowerWeight(between(0.4, 2)) },
	} {
		power := between(0.5, 1)
		all = append(all, theory{named{fmt.Sprint("cpt with weight ", i), rm.CPT{
			GainUtility: rm.PowerUtility(power, 1), LossUtility: rm.PowerUtility(power, between(0.5, 3)),
			GainWeight: must.Get(weight()), LossWeight: must.Get(weight()),
		}}, true, none, power})
	}
	return all
}

const (
	lotteries = 200
	rounding  = 1e-9
)

// forAll checks each measure on random lotteries.
func forAll(check func(what string, r *rng.Stream, m theory, l lottery)) {
	for seed := range uint64(lotteries) {
		r := rng.New(seed)
		l := randomLottery(r)
		for _, m := range randomMeasures(r) {
			check(fmt.Sprintf("seed %d, %s", seed, m.name), r, m, l)
		}
	}
}

// holdsExactlyWhere checks that a property fails on some lottery for just those
// measures that theory denies it.
func holdsExactlyWhere(t *testing.T, property func(*rng.Stream, theory, lottery) (promised, held bool)) {
	t.Helper()
	refuted := map[string]bool{}
	forAll(func(what string, r *rng.Stream, m theory, l lottery) {
		promised, held := property(r, m, l)
		if promised && !held {
			t.Errorf("%s: the property fails", what)
		}
		refuted[m.name] = refuted[m.name] || promised || !held
	})
	for name, ok := range refuted {
		if !ok {
			t.Errorf("%s has the property on every lottery, which theory denies", name)
		}
	}
}

func TestMonotone(t *testing.T) {
	holdsExactlyWhere(t, func(r *rng.Stream, m theory, l lottery) (promised, held bool) {
		if rm.IsMonotone(m.Measure) != m.monotone {
			t.Fatalf("%s says that monotone is %v", m.name, !m.monotone)
		}
		better := l.mapped(func(x float64) float64 { return x + []float64{0, 0, 1, 10 * r.Float64()}[r.IntN(4)] })
		return m.monotone, m.Value(better.exact()) >= m.Value(l.exact())-rounding
	})
}

func TestEquivariantToShifts(t *testing.T) {
	holdsExactlyWhere(t, func(r *rng.Stream, m theory, l lottery) (promised, held bool) {
		c, slope := 30*r.NormFloat64(), m.shift
		if promised = !math.IsNaN(slope); !promised {
			slope = 1
		}
		got := m.Value(l.mapped(func(x float64) float64 { return x + c }).exact())
		return promised, math.Abs(got-m.Value(l.exact())-slope*c) <= rounding
	})
}

func TestEquivariantToScale(t *testing.T) {
	holdsExactlyWhere(t, func(r *rng.Stream, m theory, l lottery) (promised, held bool) {
		c, degree := math.Exp(r.NormFloat64())*[]float64{1, 1, 1e-300, 1e-9, 1e9, 1e300}[r.IntN(6)], m.degree
		if promised = !math.IsNaN(degree); !promised {
			degree = 1
		}
		if degree == 2 {
			c = math.Pow(c, 0.4) // keeps the square in range
		}
		got := m.Value(l.mapped(func(x float64) float64 { return c * x }).exact())
		return promised, math.Abs(got/math.Pow(c, degree)-m.Value(l.exact())) <= rounding
	})
}

// A parameter in the unit of the outcomes, or its inverse, moves with them.
func TestParametersFollowTheUnit(t *testing.T) {
	for seed := range uint64(lotteries) {
		r := rng.New(seed)
		l, shift, scale := randomLottery(r), float64(r.IntN(99)-49), math.Exp(5*r.NormFloat64())
		d, what := l.exact(), fmt.Sprint("seed ", seed)
		shifted, scaled := l.mapped(func(x float64) float64 { return x + shift }).exact(), l.mapped(func(x float64) float64 { return x * scale }).exact()
		cpt := rm.DefaultCPT()
		cpt.Reference = shift
		near(t, what+", cpt", cpt.Value(shifted), rm.DefaultCPT().Value(d), rounding)
		near(t, what+", chance", rm.Chance{Above: shift}.Value(shifted), rm.Chance{}.Value(d), rounding)
		near(t, what+", entropic", rm.Entropic{Beta: 1 / scale}.Value(scaled)/scale, rm.Entropic{Beta: 1}.Value(d), rounding)
	}
}

// Splitting an atom, shuffling, scaling the weights and adding a value of weight 0
// all leave the distribution as it is.
func TestOnlyTheDistributionMatters(t *testing.T) {
	forAll(func(what string, r *rng.Stream, m theory, l lottery) {
		same, scale := lottery{[]float64{-1e6}, []float64{0}}, math.Exp(50*r.NormFloat64())
		for i, x := range l.values {
			part := r.Float64()
			for _, share := range []float64{part, 1 - part} {
				at := r.IntN(len(same.values) + 1)
				same = lottery{slices.Insert(same.values, at, x), slices.Insert(same.weights, at, scale*share*l.weights[i])}
			}
		}
		for _, kind := range []rm.Weighting{rm.Probabilities, rm.Importance} {
			near(t, what, m.Value(weighted(t, same.values, same.weights, kind)), m.Value(l.exact()), rounding)
		}
	})
}

func TestSplittingAnAtomSlightlyChangesLittle(t *testing.T) {
	forAll(func(what string, _ *rng.Stream, m theory, l lottery) {
		above := l.mapped(func(x float64) float64 { return x + 1e-14*math.Abs(x) })
		split := lottery{slices.Concat(l.values, above.values), slices.Concat(l.weights, l.weights)}
		near(t, what, m.Value(split.exact()), m.Value(l.exact()), rounding)
	})
}

func TestCountsAreRepeatedSamples(t *testing.T) {
	forAll(func(what string, r *rng.Stream, m theory, l lottery) {
		var counts, samples []float64
		for _, x := range l.values {
			n := 2 + r.IntN(9)
			counts, samples = append(counts, float64(n)), append(samples, slices.Repeat([]float64{x}, n)...)
		}
		got, want := evaluate(t, m.Measure, weighted(t, l.values, counts, rm.Counts)), evaluate(t, m.Measure, sampled(t, samples...))
		near(t, what, got.Value, want.Value, rounding)
		if !math.IsNaN(got.StdErr) || !math.IsNaN(want.StdErr) {
			near(t, what+", standard error", got.StdErr, want.StdErr, 1e-6*want.StdErr)
		}
	})
}

func TestMeasuresAreOrdered(t *testing.T) {
	for seed := range uint64(5 * lotteries) {
		r := rng.New(seed)
		d, alpha, aversion := randomLottery(r).exact(), 1-r.Float64(), 3*r.Float64()
		worst, best, mean, cvar := d.Values()[0], d.Values()[d.Len()-1], d.Mean(), rm.CVaR{Alpha: alpha}.Value(d)
		chains := [][]float64{
			{worst, rm.EVaR{Alpha: alpha}.Value(d), cvar, rm.VaR{Alpha: alpha}.Value(d), best},
			{cvar, rm.MeanCVaR{Alpha: alpha, Mix: r.Float64()}.Value(d), mean},
			{rm.VaR{Alpha: alpha / 2}.Value(d), rm.VaR{Alpha: alpha}.Value(d)},
			{rm.CVaR{Alpha: alpha / 2}.Value(d), cvar},
			{rm.EVaR{Alpha: alpha / 2}.Value(d), rm.EVaR{Alpha: alpha}.Value(d)},
			{worst, rm.Entropic{Beta: aversion}.Value(d), mean, rm.Entropic{Beta: -aversion}.Value(d), best},
			{worst, rm.Wang{Shift: aversion}.Value(d), mean, rm.Wang{Shift: -aversion}.Value(d), best},
		}
		for i, chain := range chains {
			for k := 1; k < len(chain); k++ {
				if !(chain[k-1] <= chain[k]+rounding) {
					t.Errorf("seed %d: chain %d is out of order: %v", seed, i, chain)
				}
			}
		}
	}
}

func TestErrorBarsFollowTheScale(t *testing.T) {
	forAll(func(what string, r *rng.Stream, m theory, l lottery) {
		if m.degree != 1 || l.exact().Len() < 2 {
			return
		}
		c := math.Ldexp(1, []int{-900, -30, 30, 900}[r.IntN(4)])
		want := evaluate(t, m.Measure, weighted(t, l.values, l.weights, rm.Importance))
		got := evaluate(t, m.Measure, weighted(t, l.mapped(func(x float64) float64 { return c * x }).values, l.weights, rm.Importance))
		for _, pair := range [][2]float64{{got.StdErr, want.StdErr}, {got.Lower, want.Lower}, {got.Upper, want.Upper}} {
			if !math.IsNaN(pair[0]) || !math.IsNaN(pair[1]) {
				near(t, what, pair[0]/c, pair[1], 1e-6*(1+math.Abs(pair[1])))
			}
		}
	})
}

func TestBootstrapFollowsTheScale(t *testing.T) {
	in := func(c float64) rm.Estimate {
		config := rm.IntervalConfig{Kind: rm.Bootstrap, Confidence: 0.95}
		sample := rm.Sample{Values: []float64{-3 * c, c, 2 * c, 5 * c, 9 * c}}
		return must.Get(rm.EvaluateSamples(t.Context(), []rm.Measure{rm.Mean{}}, []rm.Sample{sample}, config)).Estimates[0][0]
	}
	want := in(1)
	for _, c := range []float64{0x1p-900, 0x1p900} {
		got := in(c)
		near(t, "standard error", got.StdErr/c, want.StdErr, rounding)
		near(t, "lower end", got.Lower/c, want.Lower, rounding)
	}
}

func TestEntropicTendsToTheMean(t *testing.T) {
	d := sampled(t, 1e-30, 2e-30, 6e-30)
	for _, beta := range []float64{1e-300, -1e-300, 1e-320} {
		e := evaluate(t, rm.Entropic{Beta: beta}, d)
		near(t, "value", e.Value/1e-30, 3, rounding)
		near(t, "standard error", e.StdErr/1e-30, math.Sqrt(7.0/3), rounding)
	}
}
