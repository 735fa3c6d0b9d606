package selection

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/warning"
)

// Model turns an alternative's outcomes into a value. It is [Bernoulli], [Normal]
// or [Empirical].
type Model interface {
	validate() error

	// fit reads the outcomes so far, of which there are at least two.
	fit(s *sample) (fit, error)

	// pace is the inverse of the share by which a sample grows between two fits.
	pace() int

	// keep says whether fit needs each outcome, and admit whether x can be one.
	keep() bool
	admit(x float64) error
}

// sample is what has been seen of one alternative.
type sample struct {
	n         int
	sum, mean float64
	squares   float64 // of the distances from the mean, in units of the range, so that none underflows
	low, high float64
	outcomes  []float64 // if the model keeps them
}

func (s *sample) add(x float64) {
	if s.n == 0 {
		s.low, s.high = x, x
	}
	s.n++
	gap := x - s.mean
	s.mean += gap / float64(s.n)
	s.sum += x
	if x < s.low || x > s.high {
		before := s.high - s.low
		s.low, s.high = min(s.low, x), max(s.high, x)
		shrink := before / (s.high - s.low)
		s.squares *= shrink * shrink
	}
	if unit := s.high - s.low; unit > 0 {
		s.squares += gap / unit * ((x - s.mean) / unit)
	}
}

func (s *sample) deviation() float64 {
	return (s.high - s.low) * math.Sqrt(s.squares/float64(s.n-1))
}

// point is an estimate with its standard error.
type point struct{ value, stdErr float64 }

// fit is a model's reading of a sample.
type fit struct {
	point                 // of the utility
	mean    point         // of the outcomes
	belief  func() belief // costly, so made on demand
	caveats warning.List

	// Closed forms, or nil, of E[U] and of E[(U - level)+] under the posterior.
	expected    func() float64
	improvement func(level float64) float64
}

// delta returns u(at) with the standard error that follows if theta is known to
// within step. It is the delta method by differences, with the second-order term,
// so that the error does not vanish at a peak of u.
func delta(u func(float64) float64, at, theta, step float64) (point, error) {
	var values [4]float64
	for i, x := range [4]float64{at, theta - step, theta, theta + step} {
		if values[i] = u(x); !finite(values[i]) {
			return point{}, fmt.Errorf("the utility is %v at %v; it must be finite", values[i], x)
		}
	}
	slope, bend := (values[3]-values[1])/2, values[3]-2*values[2]+values[1]
	return point{values[0], math.Hypot(slope, bend/math.Sqrt2)}, nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
