package riskmeasures

import (
	"errors"
	"math"
)

// Mean is the expected reward, E[X].
type Mean struct{}

// Value implements [Measure].
func (Mean) Value(d Distribution) float64 { return d.Mean() }

// Validate implements [Validator].
func (Mean) Validate() error { return nil }

// Influence implements [Influencer].
func (Mean) Influence(Distribution) func(float64) float64 { return identity }

// IsLinear implements [Linear].
func (Mean) IsLinear() bool { return true }

// ReadsUnnormalized implements [UnnormalizedReader].
func (Mean) ReadsUnnormalized() bool { return true }

func identity(x float64) float64 { return x }

// Variance is E[(X - E[X])²], which on samples divides by n. It describes spread,
// so a learner that maximises it seeks risk; [MeanStd] avoids spread.
type Variance struct{}

// Value implements [Measure].
func (Variance) Value(d Distribution) float64 {
	_, std := meanAndStd(d)
	return std * std
}

// Validate implements [Validator].
func (Variance) Validate() error { return nil }

// Influence implements [Influencer].
func (Variance) Influence(d Distribution) func(float64) float64 {
	mean := d.Normalized().Mean()
	return func(x float64) float64 { return (x - mean) * (x - mean) }
}

func (Variance) floor() float64 { return 0 }

func (Variance) notObjective() error {
	return errors.New("maximising the variance seeks risk and ignores the mean; use meanstd, which trades one against the other")
}

// MeanStd is the mean less Penalty standard deviations.
type MeanStd struct {
	Penalty float64 // negative seeks risk
}

// Value implements [Measure].
func (m MeanStd) Value(d Distribution) float64 {
	mean, std := meanAndStd(d)
	return mean - m.Penalty*std
}

// Validate implements [Validator].
func (m MeanStd) Validate() error { return checkFinite("penalty", m.Penalty) }

// Influence implements [Influencer]. Where there is no spread the derivative is
// infinite, and the distance from the mean stands in for it.
func (m MeanStd) Influence(d Distribution) func(float64) float64 {
	mean, std := meanAndStd(d)
	return func(x float64) float64 {
		x -= mean
		if std == 0 {
			return x - m.Penalty*math.Abs(x)
		}
		return x * (1 - m.Penalty*x/(2*std))
	}
}

// IsLinear implements [Linear].
func (m MeanStd) IsLinear() bool { return m.Penalty == 0 }

func meanAndStd(d Distribution) (mean, std float64) {
	d = d.Normalized()
	mean = d.Mean()
	switch d.Len() {
	case 0:
		return mean, math.NaN()
	case 1:
		return mean, 0
	}
	// A power of two scales without rounding, and keeps the squares in range.
	_, exponent := math.Frexp(max(mean-d.values[0], d.values[d.Len()-1]-mean))
	unit := math.Ldexp(1, exponent-1)
	var variance sum
	for i, x := range d.values {
		z := (x - mean) / unit
		variance.add(d.masses[i] * z * z)
	}
	return mean, unit * math.Sqrt(variance.value())
}
