package riskmeasures

import "math"

// termsOf returns each sample's mass times its influence. To first order the error
// of an estimate is that of their sum.
func termsOf(m Measure, d Distribution, s Sample) []float64 {
	d = readable(m, d)
	phi := uncentredInfluence(m, d)
	var centre sum
	if !d.unnormalized {
		for i, x := range d.values {
			centre.add(d.masses[i] * phi(x))
		}
	}
	terms, share := make([]float64, len(s.Values)), s.shares()
	for i, x := range s.Values {
		if mass := d.total * share(i); mass > 0 {
			terms[i] = mass * (phi(x) - centre.value())
		}
	}
	return terms
}

// spreadWithin returns the spread of the sum of terms that are independent, and
// alike within each run.
func spreadWithin(terms []float64, runs []run) spread {
	unit := 0.0
	for _, term := range terms {
		unit = max(unit, math.Abs(term))
	}
	if unit == 0 {
		return spread{freedom: math.Inf(1)}
	}
	var s2, s3, s4, variance float64
	var largest extremes
	for _, r := range runs {
		var shifted sum // from the first term, so that equal terms leave no rounding
		origin, n, squares := terms[r.start]/unit, float64(r.size()), 0.0
		for _, term := range terms[r.start:r.end] {
			shifted.add(term/unit - origin)
		}
		mean := shifted.value() / n
		for _, term := range terms[r.start:r.end] {
			z := term/unit - origin - mean
			squares, s3, s4 = squares+z*z, s3+z*z*z, s4+z*z*z*z
			largest.add(math.Abs(z), 1)
		}
		s2, variance = s2+squares, variance+squares*n/(n-1)
	}
	if variance == 0 {
		return spread{freedom: math.Inf(1)}
	}
	s := spread{stdErr: unit * math.Sqrt(variance), freedom: float64(max(len(terms)-len(runs), 1))}
	s.shape(s2, s3, s4, float64(len(terms)), &largest)
	return s
}
