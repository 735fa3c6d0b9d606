package riskmeasures

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// extremes holds the sizes of the largest terms, in increasing order.
type extremes [64]float64

func (e *extremes) add(size float64, times int) {
	for ; times > 0 && size > e[0]; times-- {
		i, _ := slices.BinarySearch(e[:], size)
		copy(e[:i-1], e[1:i])
		e[i-1] = size
	}
}

// heavy reports whether the terms grow toward the largest as a power law with a tail
// index under 2.5 does, near which the variance is infinite. They must grow both from
// the 64th to the 16th and from there to the 4th, which one rare atom does not, and
// all stand out from terms of the typical size.
func (e *extremes) heavy(typical float64) bool {
	if !(e[0] > 2*typical) {
		return false
	}
	// level returns the mean log size and mean log rank of some ranks.
	level := func(from, to int) (size, rank float64) {
		for k := from; k < to; k++ {
			size, rank = size+math.Log(e[len(e)-1-k]), rank+math.Log(float64(k)+0.5)
		}
		return size / float64(to-from), rank / float64(to-from)
	}
	top, topRank := level(0, 4)
	middle, middleRank := level(4, 16)
	bottom, bottomRank := level(16, 64)
	return top-bottom > (bottomRank-topRank)/2.5 &&
		top-middle > (middleRank-topRank)/10 && middle-bottom > (bottomRank-middleRank)/10
}

// light reports whether the largest terms could come from an exponential tail, or a lighter
// one. In such a tail the gaps between neighbours, each times its rank, are independent and
// exponential with one mean (Rényi, 1953), so the first few against the rest have an F
// distribution. A power law widens the first gaps, and so does a rare, large outcome.
func (e *extremes) light() bool {
	const level, least = 0.05, 8 // of each test; and the fewest terms that show a shape
	var sums [len(e)]float64     // of the first k gaps
	n := 0
	for ; e[len(e)-1-n] > e[0]; n++ {
		sums[n+1] = sums[n] + float64(n+1)*(e[len(e)-1-n]-e[len(e)-2-n])
	}
	for _, k := range []int{1, 3, fewSamples, 2 * fewSamples} {
		if 2*k > n {
			break
		}
		// The share of the first k gaps has a beta distribution, which is the same test.
		if (distuv.Beta{Alpha: float64(k), Beta: float64(n - k)}).Survival(sums[k]/sums[n]) < level {
			return false
		}
	}
	return n >= least
}

// lightTails reports whether plain samples reach little further from their median than
// normal ones would, whose scale is read from the narrower shoulder. Skewed samples fail.
func (d Distribution) lightTails() bool {
	if d.powers != nil || d.effective < enoughSamples {
		return false
	}
	const shoulder = 0.1
	limit := 1.5 * distuv.UnitNormal.Quantile(1/d.effective) / distuv.UnitNormal.Quantile(shoulder)
	median := d.Quantile(0.5)
	return max(median-d.values[0], d.values[d.Len()-1]-median) < limit*min(median-d.Quantile(shoulder), d.Quantile(1-shoulder)-median)
}
