package riskmeasures

import "math"

// EVaR is the entropic value at risk,
//
//	sup over β > 0 of Entropic(β) + ln(Alpha)/β.
//
// It lies between the worst outcome and CVaR.
type EVaR struct {
	Alpha float64 // in (0, 1]; at 0, Value gives the limit, the worst outcome
}

// Value implements [Measure].
func (m EVaR) Value(d Distribution) float64 {
	d = d.Normalized()
	switch {
	case m.Alpha == 1:
		return d.Mean()
	case d.Len() == 0:
		return math.NaN()
	}
	beta := m.bestBeta(d)
	if math.IsInf(beta, 1) {
		return d.values[0]
	}
	return max(Entropic{beta}.Value(d)+math.Log(m.Alpha)/beta, d.values[0])
}

// Validate implements [Validator].
func (m EVaR) Validate() error { return checkAlpha(m.Alpha) }

// Influence implements [Influencer]. It is that of [Entropic] at the best β, or
// that of [CVaR] when the worst outcome fills the tail and both equal it.
func (m EVaR) Influence(d Distribution) func(float64) float64 {
	if m.Alpha == 1 {
		return identity
	}
	d = d.Normalized()
	beta := m.bestBeta(d)
	if math.IsInf(beta, 1) {
		return CVaR(m).Influence(d)
	}
	return Entropic{beta}.Influence(d)
}

// IsLinear implements [Linear].
func (m EVaR) IsLinear() bool { return m.Alpha == 1 }

// IsMonotone implements [Monotone].
func (EVaR) IsMonotone() bool { return true }

func (m EVaR) stressedTail() (alpha float64, ok bool) { return m.Alpha, true }

// bestBeta finds where d, tilted by exp(-βx), is -ln Alpha away from d in relative
// entropy. It takes Newton steps in ln β, inside a bracket.
func (m EVaR) bestBeta(d Distribution) float64 {
	if boundary, _ := d.locate(m.Alpha); boundary == 0 {
		return math.Inf(1)
	}
	target := -math.Log(m.Alpha)
	_, std := meanAndStd(d)
	logBeta := math.Log(math.Sqrt(2*target) / std)
	low, high := math.Inf(-1), math.Inf(1)
	for range 500 {
		entropy, slope := tiltedEntropy(d, math.Exp(logBeta))
		if entropy < target {
			low = logBeta
		} else {
			high = logBeta
		}
		step := min(max((target-entropy)/max(slope, 1e-300), -2), 2)
		if !(math.Abs(step) > 1e-10 && high-low > 1e-10) {
			break
		}
		if logBeta += step; logBeta <= low || logBeta >= high {
			logBeta = (low + high) / 2
		}
	}
	return math.Exp(logBeta)
}

// tiltedEntropy returns the relative entropy of the tilted distribution, and its
// derivative in ln β.
func tiltedEntropy(d Distribution, beta float64) (entropy, slope float64) {
	var whole, first, second float64
	for i, x := range d.values {
		z := beta * (x - d.values[0])
		if z > 750 {
			break // exp(-z) is 0 from here on
		}
		tilted := d.masses[i] * math.Exp(-z)
		whole += tilted
		first += tilted * z
		second += tilted * z * z
	}
	mean := first / whole
	return -mean - math.Log(whole), second/whole - mean*mean
}
