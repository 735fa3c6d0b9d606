package riskmeasures

import (
	"math"
	"slices"
)

// pilotSize is about how many samples are sorted to guess where a tail ends.
const pilotSize = 1 << 13

// ValueOf returns the value of m on samples, with the errors of [FromSamples] and
// [Evaluate], but with no error bar and no warnings. For a [LowerTailer] it is quicker,
// since it sorts only the tail.
func ValueOf(m Measure, samples []float64) (_ float64, err error) {
	defer recoverMeasure(m, &err)
	if err := Validate(m); err != nil {
		return 0, err
	}
	if alpha, ok := LowerTail(m); ok && alpha > 0 && alpha <= 0.5 && len(samples) >= 8*pilotSize {
		if d, ok := lowerTailOf(samples, alpha); ok {
			return finiteValue(m, d)
		}
	}
	d, err := FromSamples(samples)
	if err != nil {
		return 0, err
	}
	return finiteValue(m, d)
}

// lowerTailOf returns the distribution of the samples capped at a value beyond their
// worst alpha. It fails if its guess of that value is too low, or a sample is not finite.
func lowerTailOf(samples []float64, alpha float64) (Distribution, bool) {
	var pilot []float64
	for i := 0; i < len(samples); i += len(samples)/pilotSize | 1 {
		pilot = append(pilot, samples[i])
	}
	slices.Sort(pilot)
	rank := alpha * float64(len(pilot))
	rank += 4*math.Sqrt(rank) + 4 // standard deviations to spare
	limit, n := pilot[int(rank)], float64(len(samples))

	tail := make([]float64, 0, int(1.2*n*rank/float64(len(pilot))))
	var passed [1024]float64
	for block := range slices.Chunk(samples, len(passed)) {
		count, ok := keepUpTo(limit, block, &passed)
		if !ok {
			return Distribution{}, false
		}
		tail = append(tail, passed[:count]...)
	}
	if float64(len(tail)) <= alpha*n+1 {
		return Distribution{}, false
	}
	atoms, masses := countValues(tail)
	masses[len(masses)-1] += n - float64(len(tail))
	for i := range masses {
		masses[i] /= n
	}
	return Distribution{values: atoms, masses: masses, total: 1, samples: len(samples), effective: n}, true
}

// keepUpTo copies the values up to limit, and reports whether all are finite. It
// writes every value, so that no branch depends on a random comparison.
func keepUpTo(limit float64, block []float64, into *[1024]float64) (count uint, ok bool) {
	for _, x := range block {
		if math.IsNaN(x - x) {
			return 0, false
		}
		into[count%uint(len(into))] = x
		var step uint
		if x <= limit {
			step = 1
		}
		count += step
	}
	return count, true
}
