package policy

import (
	"math"
	"slices"
)

// level is a run of values that differ only by rounding.
type level struct{ low, high, count float64 }

// levelsOf sorts finite values and groups them.
func levelsOf(values []float64) []level {
	slices.Sort(values)
	var levels []level
	typical := math.Abs(values[len(values)/4])/2 + math.Abs(values[3*len(values)/4])/2
	for _, x := range values {
		if n := len(levels); n > 0 && x-levels[n-1].low <= 1e-11*max(math.Abs(x), typical) {
			levels[n-1].high = x
			levels[n-1].count++
		} else {
			levels = append(levels, level{x, x, 1})
		}
	}
	return levels
}

// binEdges returns at most bins-1 rising edges that share out the values about
// evenly. An edge lies midway between two values, so rounding moves none across
// it. It reorders values, and ignores those that are not finite.
func binEdges(values []float64, bins int) []float64 {
	values = slices.DeleteFunc(values, func(x float64) bool { return !finite(x) })
	if len(values) == 0 {
		values = []float64{0}
	}
	levels := levelsOf(values)
	if len(levels) <= bins {
		return separate(levels, bins)
	}
	// A value that fills more than a bin counts as one bin, and wastes no others.
	counts := make([]float64, len(levels))
	for i, l := range levels {
		counts[i] = l.count
	}
	slices.Sort(counts)
	rest, open := float64(len(values)), float64(bins)
	for i := len(counts) - 1; open > 1 && counts[i] > rest/open; i-- {
		rest, open = rest-counts[i], open-1
	}
	share := rest / open
	var edges []float64
	below, last := 0.0, 0
	for i, l := range levels {
		mass := min(l.count, share)
		bin := min(int((below+mass/2)/share), bins-1)
		if bin > last && i > 0 {
			edges = append(edges, levels[i-1].high/2+l.low/2)
		}
		below, last = below+mass, bin
	}
	return slices.Compact(edges)
}

// separate gives each level a bin. Spare bins go to what lies below and above
// them all, which a better policy may yet reach.
func separate(levels []level, bins int) []float64 {
	var edges []float64
	for i := 1; i < len(levels); i++ {
		edges = append(edges, levels[i-1].high/2+levels[i].low/2)
	}
	low, high := levels[0].low, levels[len(levels)-1].high
	under, over := low, math.Nextafter(high, math.Inf(1))
	if len(edges) > 0 {
		under, over = low-(edges[0]-low), max(over, high+(high-edges[len(edges)-1]))
	}
	if len(edges) < bins-1 && finite(over) {
		edges = append(edges, over)
	}
	if len(edges) < bins-1 && finite(under) {
		edges = slices.Insert(edges, 0, under)
	}
	return slices.Compact(edges)
}

// binOf returns the number of edges that are at most x.
func binOf(edges []float64, x float64) int {
	low, high := 0, len(edges)
	for low < high {
		if middle := (low + high) / 2; edges[middle] <= x {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
