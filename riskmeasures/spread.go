package riskmeasures

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// spread describes the sampling error of an estimate, which to first order is the
// sum over samples of mass times influence.
type spread struct {
	stdErr   float64
	skewness float64 // of that sum
	freedom  float64 // Satterthwaite's degrees of freedom of stdErr
	carriers float64 // the effective number of samples behind stdErr, (Σt²)²/Σt⁴ over the terms
	heavy    bool    // the largest terms grow like a power law
	light    bool    // they thin out as fast as an exponential tail does; weights void this, as they can hide the largest
	grouped  bool    // stdErr comes from clusters or batches
}

// spreadOf returns the spread for an uncentred influence on two samples or more.
func spreadOf(d Distribution, phi func(float64) float64) spread {
	heights := make([]float64, d.Len())
	var first sum
	low, high := math.Inf(1), math.Inf(-1)
	for i, x := range d.values {
		height := phi(x)
		heights[i], low, high = height, min(low, height), max(high, height)
		first.add(d.masses[i] * height)
	}
	mean, n := first.value()/d.total, float64(d.samples)

	// Normalising the weights centres the influence. Without it the terms ρ·φ are
	// centred instead, which for equal weights is the same.
	centre, termMean, terms := mean, 0.0, d.effective
	if d.unnormalized && d.effective != n {
		centre, termMean, terms = 0, mean/n, n
	} else if low == high {
		return spread{freedom: math.Inf(1)}
	}
	unit := max(math.Abs(high-centre), math.Abs(low-centre))
	if unit == 0 {
		return spread{freedom: math.Inf(1)}
	}
	var s2, s3, s4 float64
	var largest extremes
	for i, height := range heights {
		z, powers := (height-centre)/unit, d.powersAt(i)
		s2 += powers.second * z * z
		s3 += powers.third * z * z * z
		s4 += powers.fourth * z * z * z * z
		if powers.second*z*z > largest[0]*largest[0] && powers.fourth > 0 {
			square := powers.fourth / powers.second // of the typical share here
			largest.add(math.Sqrt(square)*math.Abs(z), int(min(math.Round(powers.second/square), float64(len(largest)))))
		}
	}
	c := termMean / unit
	s2, s3, s4 = s2-n*c*c, s3-3*c*s2+2*n*c*c*c, s4-4*c*s3+6*c*c*s2-3*n*c*c*c*c
	if s2 <= 0 {
		return spread{freedom: math.Inf(1)}
	}
	if !d.unnormalized {
		n = max(d.effective, 2)
	}
	s := spread{stdErr: d.total * unit * math.Sqrt(s2*n/(n-1)), freedom: max(terms-1, 1)}
	s.shape(s2, s3, s4, terms, &largest)
	return s
}

// shape sets what follows from the sums of the centred terms' powers.
func (s *spread) shape(s2, s3, s4, terms float64, largest *extremes) {
	s.heavy, s.light = largest.heavy(math.Sqrt(s2/terms)), largest.light()
	if s4 > 0 {
		s.carriers = s2 * s2 / s4
	}
	if skewness := s3 / s2 / math.Sqrt(s2); finite(skewness) {
		s.skewness = min(max(skewness, -1), 1)
	}
	if excess := s4/s2/s2 - 1/terms; excess > 0 {
		s.freedom = min(s.freedom, max(2/excess, 2))
	}
}

// interval returns a t interval around value. A skewed sample usually lacks its rare
// large terms, and then understates the error on their side, so that end moves out
// by the first Cornish-Fisher term of the t statistic.
func (s spread) interval(value, confidence float64) (lower, upper float64) {
	z, t := distuv.UnitNormal.Quantile((1+confidence)/2), s.critical(confidence)
	shift := s.skewness * (2*z*z + 1) / 6
	return value - s.stdErr*(t-min(shift, 0)), value + s.stdErr*(t+max(shift, 0))
}

// critical returns the reach of a t interval in standard errors. Without degrees of
// freedom it is that of a normal one.
func (s spread) critical(confidence float64) float64 {
	level := (1 + confidence) / 2
	if s.freedom > 0 && s.freedom < 1e6 {
		return distuv.StudentsT{Sigma: 1, Nu: s.freedom}.Quantile(level)
	}
	return distuv.UnitNormal.Quantile(level)
}
