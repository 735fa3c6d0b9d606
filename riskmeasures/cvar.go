package riskmeasures

import (
	"fmt"
	"math"
)

// CVaR is the mean of the worst Alpha share of outcomes,
//
//	VaR - E[(VaR - X)+] / Alpha,
//
// as in Rockafellar and Uryasev (2000). An atom on the boundary is split.
type CVaR struct {
	Alpha float64 // in (0, 1]; at 0, Value gives the limit, the worst outcome
}

// Value implements [Measure].
func (m CVaR) Value(d Distribution) float64 {
	if d.Len() == 0 {
		return math.NaN()
	}
	boundary, below := d.locate(m.Alpha)
	if boundary == 0 {
		return d.values[0]
	}
	var tail sum
	for i, x := range d.values[:boundary] {
		tail.add(d.masses[i] * x)
	}
	tail.add((m.Alpha - below) * d.values[boundary])
	return tail.value() / m.Alpha
}

// Validate implements [Validator].
func (m CVaR) Validate() error { return checkAlpha(m.Alpha) }

// Influence implements [Influencer]. It is -(VaR - x)+ / Alpha.
func (m CVaR) Influence(d Distribution) func(float64) float64 {
	if m.Alpha == 1 && !d.unnormalized {
		return identity
	}
	quantile := d.Quantile(m.Alpha)
	return func(x float64) float64 {
		if x >= quantile {
			return 0
		}
		return (x - quantile) / m.Alpha
	}
}

// LowerTail implements [LowerTailer].
func (m CVaR) LowerTail() (alpha float64, ok bool) { return m.Alpha, true }

// IsLinear implements [Linear].
func (m CVaR) IsLinear() bool { return m.Alpha == 1 }

// IsMonotone implements [Monotone].
func (CVaR) IsMonotone() bool { return true }

// MeanCVaR is (1 - Mix)·mean + Mix·CVaR(Alpha).
type MeanCVaR struct {
	Alpha float64 // in (0, 1]
	Mix   float64 // in [0, 1]
}

// Value implements [Measure].
func (m MeanCVaR) Value(d Distribution) float64 {
	mean := d.Mean()
	return mean + m.Mix*(CVaR{m.Alpha}.Value(d)-mean)
}

// Validate implements [Validator].
func (m MeanCVaR) Validate() error {
	if m.Mix >= 0 && m.Mix <= 1 {
		return checkAlpha(m.Alpha)
	}
	return fmt.Errorf("riskmeasures: mix is %v; it must be the share given to CVaR, in [0, 1]", m.Mix)
}

// Influence implements [Influencer].
func (m MeanCVaR) Influence(d Distribution) func(float64) float64 {
	tail := CVaR{m.Alpha}.Influence(d)
	return func(x float64) float64 { return (1-m.Mix)*x + m.Mix*tail(x) }
}

// IsLinear implements [Linear].
func (m MeanCVaR) IsLinear() bool { return m.Mix == 0 || m.Alpha == 1 }

// IsMonotone implements [Monotone].
func (MeanCVaR) IsMonotone() bool { return true }

// ReadsUnnormalized implements [UnnormalizedReader].
func (MeanCVaR) ReadsUnnormalized() bool { return true }

// LowerTail implements [LowerTailer].
func (m MeanCVaR) LowerTail() (alpha float64, ok bool) {
	if m.Mix != 1 {
		return 0, false
	}
	return m.Alpha, true
}

func (m MeanCVaR) stressedTail() (alpha float64, ok bool) { return m.Alpha, m.Mix > 0 }
