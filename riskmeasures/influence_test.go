package riskmeasures_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	rm "github.com/riskgym/riskgym/riskmeasures"
)

func TestInfluenceIsTheDerivative(t *testing.T) {
	const step = 1e-7
	values, masses := []float64{-5, -2, -0.5, 0, 1, 4}, []float64{0.05, 0.1, 0.25, 0.1, 0.3, 0.2}
	d := weighted(t, values, masses, rm.Probabilities)
	for _, m := range builtIn {
		if m.name == "var" {
			continue // a step function on atoms
		}
		phi, fallback := rm.Influence(m.Measure, d), rm.Influence(valueOnly(m.Value), d)
		points := append([]float64{-3, -0.1, 0.3, 2.5}, values...)
		if m.name != "cpt" && m.name != "wang" { // whose derivatives are infinite past the ends
			points = append(points, -7, 6)
		}
		for _, x := range points {
			moved := weighted(t, append(slices.Clone(values), x), append(slices.Clone(masses), step), rm.Probabilities)
			want := (m.Value(moved) - m.Value(d)) / step
			near(t, fmt.Sprint(m.name, " at ", x), phi(x), want, 1e-4*(1+math.Abs(want)))
			if slices.Contains(values, x) {
				near(t, fmt.Sprint(m.name, " by differences at ", x), fallback(x), want, 1e-3*(1+math.Abs(want)))
			}
		}
	}
}

func TestInfluenceIsCentredAndFinite(t *testing.T) {
	for name, d := range map[string]rm.Distribution{
		"one sample":   sampled(t, 3),
		"sure":         weighted(t, []float64{-2}, []float64{1}, rm.Probabilities),
		"losses":       sampled(t, -3, -2, -2, -1),
		"wide":         sampled(t, -20000, 0, 20000),
		"rare":         weighted(t, []float64{-100, -1, 0, 5}, []float64{1e-200, 1, 1, 1e-30}, rm.Probabilities),
		"uneven":       weighted(t, []float64{-100, -1, 2, 5}, []float64{1e-200, 1, 1, 1e-30}, rm.Importance),
		"unnormalized": weighted(t, []float64{-3, 1, 2}, []float64{0.1, 5, 2}, rm.Unnormalized),
	} {
		for _, m := range builtIn {
			for _, phi := range []func(float64) float64{rm.Influence(m.Measure, d), rm.Influence(valueOnly(m.Value), d)} {
				mean, size := 0.0, 1.0
				for i, x := range d.Values() {
					mean += d.Masses()[i] * phi(x)
					size += d.Masses()[i] * math.Abs(phi(x))
				}
				near(t, name+": mean influence of "+m.name, mean, 0, 1e-12*size)
				for _, x := range []float64{-1e300, -1e6, -2.5, 0, 0.5, 1e6, 1e300} {
					if y := phi(x); math.IsNaN(y) || math.IsInf(y, 0) {
						t.Errorf("%s: influence of %s at %v is %v", name, m.name, x, y)
					}
				}
			}
			if phi := rm.Influence(m.Measure, d); rm.IsMonotone(m.Measure) && phi(-1e6) >= phi(1e6) {
				t.Errorf("%s: influence of %s does not prefer more", name, m.name)
			}
		}
	}
}

func TestVaRInfluence(t *testing.T) {
	phi := rm.Influence(rm.VaR{Alpha: 0.05}, laws[0].exact(t))
	normal := distuv.Normal{Mu: 0.5, Sigma: 2}
	want := 1 / normal.Prob(normal.Quantile(0.05))
	near(t, "step at the quantile", phi(0)-phi(-5), want, 0.02*want)

	atoms := weighted(t, []float64{-10, 0, 10}, []float64{0.02, 0.5, 0.48}, rm.Probabilities)
	phi = rm.Influence(rm.VaR{Alpha: 0.05}, atoms)
	near(t, "step on an atom: the gap over its mass", phi(10)-phi(0), 20, 1e-12)
	phi = rm.Influence(rm.VaR{Alpha: 0.9}, atoms)
	if phi(0) >= phi(10) || phi(10) >= phi(11) {
		t.Errorf("around the best atom the influence is %v, %v, %v", phi(0), phi(10), phi(11))
	}
}

func TestFallbackOnManyAtoms(t *testing.T) {
	d := sampled(t, draw(5000, (*rand.Rand).NormFloat64)...)
	for _, m := range builtIn {
		calls := 0
		got := evaluate(t, valueOnly(func(d rm.Distribution) float64 { calls++; return m.Value(d) }), d).StdErr
		want := evaluate(t, m.Measure, d).StdErr
		tolerance := 0.05
		if m.name == "var" {
			tolerance = 0.4 // both rest on the spacing of about 50 order statistics
		}
		near(t, m.name+": standard error by differences", got, want, tolerance*want)
		if calls > 300 {
			t.Errorf("%s: %d calls of Value", m.name, calls)
		}
	}
}
