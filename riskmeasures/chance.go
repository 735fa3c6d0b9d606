package riskmeasures

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"
)

// Chance is the probability of reaching a target, P(X ≥ Above).
type Chance struct {
	Above float64
}

// Value implements [Measure].
func (m Chance) Value(d Distribution) float64 {
	if d.Len() == 0 {
		return math.NaN()
	}
	first := sort.SearchFloat64s(d.values, m.Above)
	if first == 0 {
		return min(d.total, 1)
	}
	var tail sum
	for _, mass := range d.masses[first:] {
		tail.add(mass)
	}
	return min(tail.value(), 1)
}

// Validate implements [Validator].
func (m Chance) Validate() error { return checkFinite("above", m.Above) }

// Utility implements [Expectation].
func (m Chance) Utility(x float64) float64 {
	if x >= m.Above {
		return 1
	}
	return 0
}

// Influence implements [Influencer].
func (m Chance) Influence(Distribution) func(float64) float64 { return m.Utility }

// IsMonotone implements [Monotone].
func (Chance) IsMonotone() bool { return true }

// ReadsUnnormalized implements [UnnormalizedReader].
func (Chance) ReadsUnnormalized() bool { return true }

// Interval implements [Intervaler] with Wilson's score interval, which stays in
// [0, 1] and has a width even if every sample falls on one side. Weighted samples
// count as the number of plain ones that would give the same standard error.
// Unnormalised weights give no proportion, and get the usual interval cut to [0, 1].
func (m Chance) Interval(d Distribution, confidence float64) (lower, upper float64) {
	p, n := m.Value(d), d.effective
	if d.powers != nil {
		switch s := spreadOf(d, m.Influence(d)); {
		case s.stdErr == 0:
		case d.unnormalized:
			lower, upper = s.interval(p, confidence)
			return max(lower, 0), min(upper, 1)
		case p > 0 && p < 1:
			n = p * (1 - p) / (s.stdErr * s.stdErr)
		}
	}
	z := distuv.UnitNormal.Quantile((1 + confidence) / 2)
	prior := z * z / n
	centre := (p + prior/2) / (1 + prior)
	reach := math.Sqrt(prior*p*(1-p)+prior*prior/4) / (1 + prior)
	return min(max(centre-reach, 0), p), max(min(centre+reach, 1), p)
}
