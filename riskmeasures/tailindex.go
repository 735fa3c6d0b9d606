package riskmeasures

import (
	"math"
	"slices"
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
