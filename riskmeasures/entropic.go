package riskmeasures

import "math"

// Entropic is the certainty equivalent of an exponential utility,
//
//	-ln E[exp(-Beta·X)] / Beta.
type Entropic struct {
	Beta float64 // positive avoids risk, 0 gives the mean, negative seeks risk
}

// Value implements [Measure].
func (m Entropic) Value(d Distribution) float64 {
	d = d.Normalized()
	if m.Beta != 0 && d.Len() == 0 {
		return math.NaN()
	}
	if m.Beta == 0 || m.neutralOver(d.values[d.Len()-1]-d.values[0]) {
		return d.Mean()
	}
	// Measured from the dominant outcome no exponent is positive. The sum of
	// exp - 1 keeps the digits that a small Beta would lose.
	origin := m.dominant(d)
	var whole, lessOne sum
	for i, x := range d.values {
		if z := -m.Beta * (x - origin); z > -0.5 {
			e := math.Expm1(z)
			whole.add(d.masses[i] * (e + 1))
			lessOne.add(d.masses[i] * e)
		} else {
			e := math.Exp(z)
			whole.add(d.masses[i] * e)
			lessOne.add(d.masses[i] * (e - 1))
		}
	}
	if whole.value() > 0.5 {
		return origin - math.Log1p(lessOne.value())/m.Beta
	}
	return origin - math.Log(whole.value())/m.Beta
}

// neutralOver reports whether the utility is a straight line over a distance, to
// within rounding. The exponent could then underflow.
func (m Entropic) neutralOver(distance float64) bool { return math.Abs(m.Beta*distance) < 0x1p-60 }

// dominant returns the outcome with the largest exp(-Beta·x).
func (m Entropic) dominant(d Distribution) float64 {
	if m.Beta > 0 {
		return d.values[0]
	}
	return d.values[d.Len()-1]
}

// Validate implements [Validator].
func (m Entropic) Validate() error { return checkFinite("beta", m.Beta) }

// Influence implements [Influencer]. It is -exp(-Beta·(x - Value)) / Beta. Far off
// the support the exponential continues as its tangent, so that it stays finite.
func (m Entropic) Influence(d Distribution) func(float64) float64 {
	if m.Beta == 0 {
		return identity
	}
	value := m.Value(d)
	limit := min(max(50, -m.Beta*(m.dominant(d)-value)), 600)
	return func(x float64) float64 {
		if m.neutralOver(x - value) {
			return x - value
		}
		z := -m.Beta * (x - value)
		if z > limit {
			return -math.Exp(limit) * (1 + z - limit) / m.Beta
		}
		return -math.Expm1(z) / m.Beta
	}
}

// IsLinear implements [Linear].
func (m Entropic) IsLinear() bool { return m.Beta == 0 }

// IsMonotone implements [Monotone].
func (Entropic) IsMonotone() bool { return true }
