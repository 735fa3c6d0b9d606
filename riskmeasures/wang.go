package riskmeasures

import "gonum.org/v1/gonum/stat/distuv"

// Wang is the mean after the distribution function F is distorted to
//
//	Φ(Φ⁻¹(F) + Shift),
//
// as in Wang (2000). For a normal reward it is the mean less Shift standard
// deviations.
type Wang struct {
	Shift float64 // positive avoids risk, negative seeks it
}

// Value implements [Measure].
func (m Wang) Value(d Distribution) float64 {
	d = d.Normalized()
	split := m.aroundMedian(d)
	return split.Reference + split.Value(d)
}

// Validate implements [Validator].
func (m Wang) Validate() error { return checkFinite("shift", m.Shift) }

// Influence implements [Influencer].
func (m Wang) Influence(d Distribution) func(float64) float64 {
	d = d.Normalized()
	return m.aroundMedian(d).Influence(d)
}

// IsLinear implements [Linear].
func (m Wang) IsLinear() bool { return m.Shift == 0 }

// IsMonotone implements [Monotone].
func (Wang) IsMonotone() bool { return true }

func (m Wang) lossWeight(p float64) float64 { return shiftedWeight(m.Shift)(p) }

func shiftedWeight(shift float64) Weight {
	return pinned(func(p float64) float64 {
		return distuv.UnitNormal.CDF(distuv.UnitNormal.Quantile(p) + shift)
	})
}

// aroundMedian writes the distortion as gains and losses, so that each tail is
// summed from its own end.
func (m Wang) aroundMedian(d Distribution) CPT {
	return CPT{
		Reference:   d.Quantile(0.5),
		GainUtility: identity, LossUtility: identity,
		GainWeight: shiftedWeight(-m.Shift), LossWeight: shiftedWeight(m.Shift),
	}
}
