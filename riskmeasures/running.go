package riskmeasures

import (
	"math"
	"slices"
)

// running holds all that the normal interval of a mean needs, in constant memory.
type running struct {
	n           float64
	origin      float64  // near the mean, so that centring the sums cancels few digits
	exponent    int      // of the sums' unit, a power of two that keeps them in range
	sums        [4]sum   // of the powers of (x - origin)/unit
	highs, lows extremes // the largest values, and the smallest with their signs changed
}

func newRunning(origin float64) *running {
	r := &running{origin: origin, exponent: -1000}
	for i := range r.highs {
		r.highs[i], r.lows[i] = math.Inf(-1), math.Inf(-1)
	}
	return r
}

// roughMean returns the mean of some values, as an origin.
func roughMean(values []float64) (mean float64) {
	share := 1 / float64(len(values))
	for _, x := range values {
		mean += share * x
	}
	return min(max(mean, slices.Min(values)), slices.Max(values))
}

func (r *running) bounds() (low, high float64) {
	return -r.lows[len(r.lows)-1], r.highs[len(r.highs)-1]
}

// add counts each value so many times. Plain sums over short blocks are about as
// precise as compensated ones, at a fraction of the cost.
func (r *running) add(values []float64, times int) {
	for block := range slices.Chunk(values, 512) {
		r.widen(block, times)
		scale := math.Ldexp(1, -r.exponent)
		origin := r.origin * scale
		var s1, s2, s3, s4 float64
		for _, x := range block {
			z := x*scale - origin
			square := z * z
			s1, s2, s3, s4 = s1+z, s2+square, s3+square*z, s4+square*square
		}
		for k, s := range [...]float64{s1, s2, s3, s4} {
			r.sums[k].add(s * float64(times))
		}
	}
	r.n += float64(len(values)) * float64(times)
}

// widen records the extremes of a block, and makes the unit large enough for them.
func (r *running) widen(block []float64, times int) {
	for _, x := range block {
		if x > r.highs[0] || -x > r.lows[0] {
			r.highs.add(x, times)
			r.lows.add(-x, times)
		}
	}
	low, high := r.bounds()
	_, exponent := math.Frexp(max(-low, high, math.Abs(r.origin), math.SmallestNonzeroFloat64))
	if exponent = min(exponent, 1000); exponent > r.exponent {
		for k, s := range r.sums {
			shift := (k + 1) * (r.exponent - exponent)
			r.sums[k] = sum{math.Ldexp(s.high, shift), math.Ldexp(s.low, shift)}
		}
		r.exponent = exponent
	}
}

func (r *running) mean() float64 { return r.origin + math.Ldexp(r.sums[0].value()/r.n, r.exponent) }

// spread returns that of the mean.
func (r *running) spread() spread {
	n, c := r.n, r.sums[0].value()/r.n
	s2, s3, s4 := r.sums[1].value(), r.sums[2].value(), r.sums[3].value()
	s2, s3, s4 = s2-n*c*c, s3-3*c*s2+2*n*c*c*c, s4-4*c*s3+6*c*c*s2-3*n*c*c*c*c
	if low, high := r.bounds(); low == high || s2 <= 0 {
		return spread{freedom: math.Inf(1)}
	}
	var largest extremes
	scale := math.Ldexp(1, -r.exponent)
	mean := r.mean() * scale
	for i := range largest {
		largest.add(r.highs[i]*scale-mean, 1)
		largest.add(r.lows[i]*scale+mean, 1)
	}
	s := spread{stdErr: math.Ldexp(math.Sqrt(s2/n/(n-1)), r.exponent), freedom: max(n-1, 1)}
	s.shape(s2, s3, s4, n, &largest)
	return s
}
