package riskmeasures

import (
	"math"
	"sort"
	"sync"
)

// side is the gains or the losses of a distribution. Its atoms are ranked from the
// extreme outcome inward, so each tail is summed from its own end.
type side struct {
	d         *Distribution
	atoms     int
	gain      bool
	reference float64
	utility   func(float64) float64
	weight    Weight

	lastHigh, lastWeight float64 // the weight that slope took last, at first w(0) = 0
}

// index returns the place in the distribution of the atom of a rank.
func (s *side) index(rank int) int {
	if s.gain {
		return len(s.d.values) - 1 - rank
	}
	return rank
}

func (s *side) utilityOf(x float64) float64 { return s.utility(math.Abs(x - s.reference)) }

// extend adds the atom of a rank to a tail, and returns the tail's probability.
func (s *side) extend(tail *sum, rank int) float64 {
	tail.add(s.d.masses[s.index(rank)])
	if rank == len(s.d.values)-1 {
		return min(s.d.total, 1)
	}
	return min(tail.value(), 1)
}

func (s *side) value() float64 {
	var (
		value, tail sum
		previous    float64
	)
	// In short loops of their own, the calls for several atoms overlap in the processor.
	var buffer [64]float64
	for first := 0; first < s.atoms; first += len(buffer) {
		weights := buffer[:min(len(buffer), s.atoms-first)]
		for k := range weights {
			weights[k] = s.extend(&tail, first+k)
		}
		for k, p := range weights {
			weights[k] = s.weight(p)
		}
		for k, weight := range weights {
			value.add((weight - previous) * s.utilityOf(s.d.values[s.index(first+k)]))
			previous = weight
		}
	}
	return value.value()
}

// influence returns the integral of w' up to the utility of x, for x on this side. It
// is linear in the utility on each piece k, where k atoms lie farther out than x.
//
// The integrals overwrite the slopes, which are found again only if x falls between
// atoms. So an error bar, which reads only the atoms, holds one number for each.
func (s *side) influence() func(float64) float64 {
	integrals, slopes := s.slopes(), sync.OnceValue(s.slopes)
	var integral, innerSlope, innerUtility float64
	for k := s.atoms; k >= 0; k-- {
		utility := s.utilityAt(k)
		integral += innerSlope * (utility - innerUtility)
		integrals[k], innerSlope, innerUtility = integral, integrals[k], utility
	}
	values := s.d.values
	return func(x float64) float64 {
		i := sort.SearchFloat64s(values, x)
		if i < len(values) && values[i] == x {
			return integrals[s.index(i)]
		}
		if s.gain {
			i = len(values) - i
		}
		k := min(i, s.atoms)
		if slope := slopes()[k]; slope != 0 {
			return integrals[k] + slope*(s.utilityOf(x)-s.utilityAt(k))
		}
		return integrals[k]
	}
}

// utilityAt returns the utility where piece k starts: at atom k, or at the reference.
func (s *side) utilityAt(k int) float64 {
	if k == s.atoms {
		return 0
	}
	return s.utilityOf(s.d.values[s.index(k)])
}

// slopes returns w' on each piece.
func (s *side) slopes() []float64 {
	slopes := make([]float64, s.atoms+1)
	s.lastHigh, s.lastWeight = 0, 0
	slopes[0] = s.slope(0, 0)
	var tail sum
	for rank := range s.atoms {
		slopes[rank+1] = s.slope(s.extend(&tail, rank), rank+1)
	}
	return slopes
}

// slope returns w' at the probability p of the tail that holds the given number of
// atoms. On samples it is the change from moving one sample across the tail's edge,
// toward the nearer of 0 and 1, as a jackknife would.
func (s *side) slope(p float64, atoms int) float64 {
	narrow := max(1e-5*min(p, 1-p), 1e-9)
	var low, high float64
	switch {
	case s.d.exact():
		low, high = max(p-narrow, 0), min(p+narrow, 1)
	case p <= 0.5+1e-12: // exactly a half, however it was rounded
		step := min(max(s.d.sampleMass(s.index(max(atoms-1, 0))), narrow), 1)
		low = max(p-step, 0)
		high = low + step
	default:
		step := min(max(s.d.sampleMass(s.index(min(atoms, len(s.d.values)-1))), narrow), 1)
		// An unnormalised tail within noise of 1 may truly be 1, where the tangent at p
		// would understate the change. A step shorter than the reach of an interval,
		// twice the noise, would overstate it.
		if d := s.d; d.unnormalized {
			if noise := d.total * math.Sqrt(1/d.effective-1/float64(d.samples)); 1-p < 3*noise {
				step = min(max(step, 1-p, 2*noise), 1)
			}
		}
		high = min(p+step, 1)
		low = high - step
	}
	// Between single samples each difference starts where the last one ended.
	if math.Abs(low-s.lastHigh) > 1e-6*(high-low) {
		s.lastHigh, s.lastWeight = low, s.weight(low)
	}
	weight := s.weight(high)
	slope := (weight - s.lastWeight) / (high - s.lastHigh)
	s.lastHigh, s.lastWeight = high, weight
	return slope
}
