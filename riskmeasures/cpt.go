package riskmeasures

import (
	"cmp"
	"fmt"
	"math"
	"sort"
)

// CPT is the value of cumulative prospect theory,
//
//	∫ w+(P(u+ > z)) dz - ∫ w-(P(u- > z)) dz,
//
// where u+ is the utility of the gain above Reference and u- that of the loss below
// it. On samples it is the estimator of Prashanth et al., "Cumulative Prospect
// Theory Meets Reinforcement Learning: Prediction and Control" (2016).
//
// Both utilities take a size x ≥ 0 and return a size: the loss utility is positive,
// and holds the loss aversion. Outcomes are ranked by reward.
type CPT struct {
	Reference                float64
	GainUtility, LossUtility func(float64) float64
	GainWeight, LossWeight   Weight
}

// DefaultCPT returns the estimates of Tversky and Kahneman (1992): power 0.88, loss
// aversion 2.25, and curvatures of 0.61 for gains and 0.69 for losses.
func DefaultCPT() CPT {
	gain, _ := TverskyKahneman(0.61) // both curvatures are valid
	loss, _ := TverskyKahneman(0.69)
	return CPT{
		GainUtility: PowerUtility(0.88, 1), LossUtility: PowerUtility(0.88, 2.25),
		GainWeight: gain, LossWeight: loss,
	}
}

// Value implements [Measure].
func (m CPT) Value(d Distribution) float64 {
	if d.Len() == 0 {
		return math.NaN()
	}
	gains, losses := m.sides(&d)
	return gains.value() - losses.value()
}

// Influence implements [Influencer]. It is
//
//	∫₀^u+(x) w+'(P(u+ > z)) dz - ∫₀^u-(x) w-'(P(u- > z)) dz.
//
// As w' is infinite at 0 and 1, it is taken as a difference: over one sample's mass,
// or on an exact distribution over a mass of at least 1e-9.
func (m CPT) Influence(d Distribution) func(float64) float64 {
	gains, losses := m.sides(&d)
	gain, loss := gains.influence(), losses.influence()
	return func(x float64) float64 {
		switch {
		case x > m.Reference:
			return gain(x)
		case x < m.Reference:
			return -loss(x)
		}
		return 0
	}
}

func (m CPT) sides(d *Distribution) (gains, losses side) {
	below := sort.SearchFloat64s(d.values, m.Reference)
	above := d.Len() - below
	if above > 0 && d.values[below] == m.Reference {
		above--
	}
	return side{d: d, atoms: above, gain: true, reference: m.Reference, utility: m.GainUtility, weight: m.GainWeight},
		side{d: d, atoms: below, reference: m.Reference, utility: m.LossUtility, weight: m.LossWeight}
}

// Validate implements [Validator].
func (m CPT) Validate() error {
	return cmp.Or(
		checkFinite("reference", m.Reference),
		checkUtility("gain", m.GainUtility), checkUtility("loss", m.LossUtility),
		checkWeight("gain", m.GainWeight), checkWeight("loss", m.LossWeight),
	)
}

// IsMonotone implements [Monotone]. It tries the utilities and weights on a grid.
func (m CPT) IsMonotone() bool {
	const steps = 1024
	probability := func(i int) float64 { return float64(i) / steps }
	size := func(i int) float64 { return math.Exp2(float64(i-steps/2) / 16) }
	rises := func(f func(float64) float64, at func(int) float64) bool {
		for i := range steps {
			if before := f(at(i)); !(f(at(i+1)) >= before-1e-12*math.Abs(before)) {
				return false
			}
		}
		return true
	}
	return m.Validate() == nil &&
		rises(m.GainUtility, size) && rises(m.LossUtility, size) &&
		rises(m.GainWeight, probability) && rises(m.LossWeight, probability)
}

// ReadsUnnormalized implements [UnnormalizedReader].
func (CPT) ReadsUnnormalized() bool { return true }

func (m CPT) lossWeight(p float64) float64 { return m.LossWeight(p) }

func checkUtility(side string, u func(float64) float64) error {
	switch {
	case u == nil:
		return fmt.Errorf("riskmeasures: the %s utility is nil", side)
	case u(0) != 0:
		return fmt.Errorf("riskmeasures: the %s utility of 0 is %v; it must be 0, which needs a power above 0 and a finite scale", side, u(0))
	case !finite(u(1)) || u(1) < 0 || !finite(u(2)):
		return fmt.Errorf("riskmeasures: the %s utility of 1 is %v and of 2 is %v; it must be a finite size, not negative", side, u(1), u(2))
	}
	return nil
}

func checkWeight(side string, w Weight) error {
	if w == nil {
		return fmt.Errorf("riskmeasures: the %s weight is nil", side)
	}
	if math.Abs(w(0)) <= 1e-12 && math.Abs(w(1)-1) <= 1e-12 {
		return nil
	}
	return fmt.Errorf("riskmeasures: the %s weight maps 0 to %v and 1 to %v; it must leave both as they are", side, w(0), w(1))
}
