package riskmeasures

import (
	"errors"
	"fmt"
	"math"
)

// Measure scores a distribution of rewards.
type Measure interface {
	Value(Distribution) float64
}

// Validator is a measure that can check its parameters.
type Validator interface {
	Validate() error
}

// Influencer is a measure that knows its influence function: the derivative of its
// value as mass is added at x. A constant may be left out, except by a measure
// that reads unnormalised weights. The function must be safe for concurrent use.
type Influencer interface {
	Influence(Distribution) func(x float64) float64
}

// LowerTailer is a measure that may read only the worst alpha of the mass. If so,
// it is given [Unnormalized] weights as they are.
type LowerTailer interface {
	LowerTail() (alpha float64, ok bool)
}

// Linear is a measure that may be an increasing affine function of the mean.
type Linear interface {
	IsLinear() bool
}

// Monotone is a measure that may promise never to fall when an outcome improves.
type Monotone interface {
	IsMonotone() bool
}

// UnnormalizedReader is a measure that may accept masses that do not sum to 1.
// [Evaluate] and [Influence] normalise them for any other.
type UnnormalizedReader interface {
	ReadsUnnormalized() bool
}

// Intervaler is a measure with its own confidence interval, for a distribution of
// two samples or more. An end that the samples cannot give is NaN.
type Intervaler interface {
	Interval(d Distribution, confidence float64) (lower, upper float64)
}

// Validate checks the parameters of m, if m knows how.
func Validate(m Measure) error {
	if m == nil {
		return errors.New("riskmeasures: the measure is nil")
	}
	if v, ok := m.(Validator); ok {
		return v.Validate()
	}
	return nil
}

// CheckObjective is [Validate] for a measure that is to be maximised. It also refuses
// one for which lower is safer, such as [Variance].
func CheckObjective(m Measure) error {
	if s, ok := m.(descriptive); ok {
		return s.notObjective()
	}
	return Validate(m)
}

// descriptive is a measure that describes returns, and does not rank them.
type descriptive interface{ notObjective() error }

// LowerTail reports whether m says that it reads only the worst alpha of the mass.
func LowerTail(m Measure) (alpha float64, ok bool) {
	if t, ok := m.(LowerTailer); ok {
		return t.LowerTail()
	}
	return 0, false
}

// IsLinear reports whether m says that it is an increasing affine function of the
// mean alone.
func IsLinear(m Measure) bool {
	l, ok := m.(Linear)
	return ok && l.IsLinear()
}

// IsMonotone reports whether m says that it never falls when an outcome improves.
func IsMonotone(m Measure) bool {
	if monotone, ok := m.(Monotone); ok {
		return monotone.IsMonotone()
	}
	return IsLinear(m)
}

// readable returns d, normalised unless m can do without.
func readable(m Measure, d Distribution) Distribution {
	if d.terms != nil && IsLinear(m) {
		d = *d.terms
	}
	if r, ok := m.(UnnormalizedReader); ok && r.ReadsUnnormalized() {
		return d
	}
	if _, ok := LowerTail(m); ok {
		return d
	}
	return d.Normalized()
}

// Influence returns the derivative of m as mass moves from d to x, centred to mean
// 0 under d. For a valid measure with a finite value it is finite at every x, on
// the support or off it. A call costs O(log n) at most, and is safe for concurrent
// use. For a measure that is no [Influencer] it interpolates finite differences at
// a few hundred points at most.
func Influence(m Measure, d Distribution) func(x float64) float64 {
	if d = readable(m, d); d.Len() == 0 {
		return func(float64) float64 { return 0 }
	}
	phi := uncentredInfluence(m, d)
	var mean sum
	for i, x := range d.values {
		mean.add(d.masses[i] * phi(x))
	}
	centre := mean.value() / d.total
	return func(x float64) float64 {
		y := phi(x) - centre
		if math.IsInf(y, 0) {
			return math.Copysign(math.MaxFloat64, y)
		}
		return y
	}
}

func uncentredInfluence(m Measure, d Distribution) func(float64) float64 {
	if i, ok := m.(Influencer); ok {
		return i.Influence(d)
	}
	return differenceInfluence(m, d)
}

func checkAlpha(alpha float64) error {
	if alpha > 0 && alpha <= 1 {
		return nil
	}
	return fmt.Errorf("riskmeasures: alpha is %v; it must be the mass of the lower tail, in (0, 1], such as 0.05 for the worst 5%%", alpha)
}

func checkFinite(name string, x float64) error {
	if finite(x) {
		return nil
	}
	return fmt.Errorf("riskmeasures: %s is %v; it must be a finite number", name, x)
}

func checkPositive(name string, x float64) error {
	if finite(x) && x > 0 {
		return nil
	}
	return fmt.Errorf("riskmeasures: %s is %v; it must be finite and above 0", name, x)
}
