package riskmeasures_test

import (
	"fmt"
	"math"
	"testing"

	rm "github.com/riskgym/riskgym/riskmeasures"
)

type named struct {
	name string
	rm.Measure
}

// valueOnly is a user's measure, with nothing but Value.
type valueOnly func(rm.Distribution) float64

func (f valueOnly) Value(d rm.Distribution) float64 { return f(d) }

var builtIn = []named{
	{"mean", rm.Mean{}}, {"variance", rm.Variance{}}, {"var", rm.VaR{Alpha: 0.2}},
	{"cvar", rm.CVaR{Alpha: 0.2}}, {"whole cvar", rm.CVaR{Alpha: 1}}, {"evar", rm.EVaR{Alpha: 0.2}},
	{"entropic", rm.Entropic{Beta: 0.5}}, {"seeking entropic", rm.Entropic{Beta: -0.3}},
	{"meancvar", rm.MeanCVaR{Alpha: 0.2, Mix: 0.3}}, {"meanstd", rm.MeanStd{Penalty: 2}},
	{"wang", rm.Wang{Shift: 0.5}}, {"chance", rm.Chance{Above: 1}}, {"cpt", rm.DefaultCPT()},
}

func TestValuesByHand(t *testing.T) {
	ten := sampled(t, 3, 1, 4, 15, 9, 2, 6, 5, -35, 8)
	four := sampled(t, -10, 0, 0, 10)
	huge := sampled(t, -10000, 10000)
	normal := laws[0].exact(t) // mean 0.5, standard deviation 2
	square, err := rm.PowerWeight(2)
	if err != nil {
		t.Fatal(err)
	}
	linear := rm.PowerUtility(1, 1)
	for _, c := range []struct {
		m               rm.Measure
		d               rm.Distribution
		want, tolerance float64
	}{
		{rm.VaR{Alpha: 0.1}, ten, -35, 0},
		{rm.CVaR{Alpha: 0.1}, ten, -35, 0},
		{rm.EVaR{Alpha: 0.1}, ten, -35, 0},
		{rm.EVaR{}, ten, -35, 0},
		{rm.CVaR{Alpha: 0.2}, sampled(t, -100, 0, 0, 0, 0, 0, 0, 0, 0, 0), -50, 0},
		{rm.VaR{Alpha: 0.5}, four, 0, 0},
		{rm.CVaR{Alpha: 0.5}, four, -5, 0},
		{rm.Variance{}, four, 50, 1e-13},
		{rm.MeanStd{Penalty: 2}, four, -2 * math.Sqrt(50), 1e-13},
		{rm.MeanStd{Penalty: 1}, sampled(t, -1e200, 1e200), -1e200, 1e186},
		{rm.MeanCVaR{Alpha: 0.5, Mix: 0.4}, four, -2, 1e-14},
		{rm.Chance{}, four, 0.75, 0},
		{rm.CPT{Reference: -1, GainUtility: linear, LossUtility: linear, GainWeight: square, LossWeight: rm.IdentityWeight}, four, 9.0/16 + 10.0/16 - 9.0/4, 1e-14},
		{rm.Entropic{Beta: 1}, huge, -10000 + math.Ln2, 1e-11},
		{rm.Entropic{Beta: -1}, huge, 10000 - math.Ln2, 1e-11},
		{rm.Entropic{Beta: 1e-12}, four, -25e-12, 1e-14},
		{rm.Entropic{Beta: 0.5}, normal, 0.5 - 0.5*4/2, 1e-9},
		{rm.EVaR{Alpha: 0.05}, normal, 0.5 - 2*math.Sqrt(-2*math.Log(0.05)), 1e-8},
		{rm.Wang{Shift: 0.7}, normal, 0.5 - 2*0.7, 1e-6},
	} {
		near(t, fmt.Sprintf("%T%+[1]v", c.m), c.m.Value(c.d), c.want, c.tolerance)
	}
}

func TestZeroWeightChangesNothing(t *testing.T) {
	for _, kind := range []rm.Weighting{rm.Importance, rm.Counts, rm.Probabilities} {
		with := weighted(t, []float64{-1e9, -1, 2, 1e9}, []float64{0, 1, 9, 0}, kind)
		without := weighted(t, []float64{-1, 2}, []float64{1, 9}, kind)
		for _, m := range builtIn {
			near(t, m.name, m.Value(with), m.Value(without), 0)
		}
	}
}

func TestCPTKeepsTheWholeMassAndRareTails(t *testing.T) {
	root, err := rm.LogOdds(0.1, 1)
	if err != nil {
		t.Fatal(err)
	}
	one := func(x float64) float64 { return min(x, 1) }
	m := rm.CPT{GainUtility: one, LossUtility: one, GainWeight: root, LossWeight: root}
	var gains []float64
	for x := 1.0; x < 60; x++ {
		gains = append(gains, x)
		near(t, "a sure utility", m.Value(sampled(t, gains...)), 1, 1e-14)
	}
	rare := weighted(t, []float64{0, 1}, []float64{1, 1e-30}, rm.Probabilities)
	near(t, "a rare gain", m.Value(rare), 1/1001.0, 1e-15)
}

func TestUnnormalizedTailsAreSummedFromTheirOwnEnd(t *testing.T) {
	// The masses are 0.1, 0.4 and 0.75.
	d := weighted(t, []float64{-4, 1, 2, 99}, []float64{0.4, 1.6, 3, 0}, rm.Unnormalized)
	linear := rm.PowerUtility(1, 1)
	for _, c := range []struct {
		m    rm.Measure
		want float64
	}{
		{rm.Mean{}, 1.5}, {rm.VaR{Alpha: 0.1}, -4}, {rm.CVaR{Alpha: 0.2}, -1.5},
		{rm.Chance{Above: 2}, 0.75}, {rm.Chance{Above: 1}, 1},
		{rm.CPT{GainUtility: linear, LossUtility: linear, GainWeight: rm.IdentityWeight, LossWeight: rm.IdentityWeight}, 2*0.75 + 0.25 - 0.4},
		{rm.MeanStd{}, 1.2}, {valueOnly(rm.Distribution.Mean), 1.2},
	} {
		near(t, fmt.Sprintf("%T", c.m), evaluate(t, c.m, d).Value, c.want, 1e-14)
	}
}

func TestAbilities(t *testing.T) {
	falling := rm.DefaultCPT()
	falling.GainUtility = func(x float64) float64 { return x * math.Exp(-x) }
	for _, c := range []struct {
		m                rm.Measure
		tail             float64
		linear, monotone bool
	}{
		{rm.Mean{}, 0, true, true}, {rm.Variance{}, 0, false, false},
		{rm.VaR{Alpha: 0.1}, 0.1, false, true}, {rm.CVaR{Alpha: 0.1}, 0.1, false, true},
		{rm.CVaR{Alpha: 1}, 1, true, true}, {rm.EVaR{Alpha: 0.1}, 0, false, true},
		{rm.MeanCVaR{Alpha: 0.1, Mix: 0.5}, 0, false, true}, {rm.Entropic{}, 0, true, true},
		{rm.MeanStd{Penalty: 1}, 0, false, false}, {rm.Wang{Shift: 1}, 0, false, true},
		{rm.Chance{}, 0, false, true}, {rm.DefaultCPT(), 0, false, true}, {falling, 0, false, false},
		{valueOnly(rm.Distribution.Mean), 0, false, false},
	} {
		tail, ok := rm.LowerTail(c.m)
		if tail != c.tail || ok != (c.tail > 0) || rm.IsLinear(c.m) != c.linear || rm.IsMonotone(c.m) != c.monotone || rm.Validate(c.m) != nil {
			t.Errorf("%T%+[1]v: tail %v, linear %v, monotone %v, error %v", c.m, tail, rm.IsLinear(c.m), rm.IsMonotone(c.m), rm.Validate(c.m))
		}
	}
}

func TestBadParameters(t *testing.T) {
	nan := math.NaN()
	measures := []rm.Measure{
		nil, rm.VaR{}, rm.CVaR{Alpha: 5}, rm.EVaR{Alpha: nan}, rm.Entropic{Beta: math.Inf(1)}, rm.CPT{},
		rm.MeanCVaR{Alpha: 0.1, Mix: 2}, rm.MeanCVaR{Mix: 0.5}, rm.MeanStd{Penalty: nan}, rm.Wang{Shift: nan}, rm.Chance{Above: nan},
	}
	for _, p := range [][2]float64{{0, 1}, {-0.5, 1}, {nan, 1}, {math.Inf(1), 1}, {0.5, -1}, {0.5, nan}} {
		m := rm.DefaultCPT()
		m.LossUtility = rm.PowerUtility(p[0], p[1])
		measures = append(measures, m)
	}
	for i, m := range measures {
		if rm.Validate(m) == nil {
			t.Errorf("measure %d, %T, was accepted", i, m)
		}
	}
	refused := func(_ rm.Weight, err error) bool { return err != nil }
	if !refused(rm.TverskyKahneman(0.27)) || !refused(rm.Prelec(1, 0)) || !refused(rm.LogOdds(nan, 1)) || !refused(rm.PowerWeight(-1)) {
		t.Error("a bad weight was accepted")
	}
}

func TestSampleBounds(t *testing.T) {
	b := rm.SampleBound{Accuracy: 0.5, Confidence: 0.95, MaxUtility: 10}
	size := func(n float64, err error) float64 {
		if err != nil {
			return -1
		}
		return n
	}
	// ln 80 = 4.3820266 and ln 160 = 5.0751738.
	near(t, "Lipschitz", size(b.Lipschitz(2)), 14023, 0)             // 3200·ln 80
	near(t, "Hölder", size(b.Holder(0.25, 0.5)), 21911, 0)           // 5000·ln 80
	near(t, "discrete", size(b.Discrete(2, 1, 0.1)), 16241, 0)       // 3200·ln 160
	near(t, "narrow radius", size(b.Discrete(2, 1, 0.01)), 25376, 0) // 5000·ln 160
	near(t, "bad order", size(b.Holder(1, 2)), -1, 0)
	near(t, "no outcomes", size(b.Discrete(0, 1, 1)), -1, 0)
	near(t, "empty bound", size(rm.SampleBound{}.Lipschitz(1)), -1, 0)
}
