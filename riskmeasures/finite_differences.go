package riskmeasures

import (
	"math"
	"slices"
	"sort"
)

// mostAtomKnots is the most atoms that each get a finite difference of their own.
const mostAtomKnots = 128

// differenceInfluence is the influence of a measure that has only Value: finite
// differences at a bounded number of knots, joined by straight lines.
func differenceInfluence(m Measure, d Distribution) func(float64) float64 {
	base := m.Value(d)
	change := func(x, mass float64) float64 { return m.Value(d.mixed(x, mass)) - base }
	mass := differenceMass(d, change)
	var knots, heights []float64
	for _, x := range differenceKnots(d) {
		// A measure may be undefined away from the support, as a logarithm is.
		if height := change(x, mass) / mass; finite(height) {
			knots, heights = append(knots, x), append(heights, height)
		}
	}
	return func(x float64) float64 {
		switch len(knots) {
		case 0:
			return math.NaN()
		case 1:
			return heights[0]
		}
		i := min(max(sort.SearchFloat64s(knots, x), 1), len(knots)-1)
		if x == knots[i] || heights[i] == heights[i-1] {
			return heights[i]
		}
		return heights[i-1] + (heights[i]-heights[i-1])*((x-knots[i-1])/(knots[i]-knots[i-1]))
	}
}

// differenceMass chooses how much mass to move. A measure that changes in steps, as
// a quantile does, needs enough to cross several.
func differenceMass(d Distribution, change func(x, mass float64) float64) float64 {
	const tiny = 1e-6
	worst, best := d.values[0], d.values[d.Len()-1]
	smooth := d.Len() == 1 || change(worst, tiny) != change(worst, 2*tiny) || change(best, tiny) != change(best, 2*tiny)
	switch {
	case smooth && d.exact():
		return tiny
	case smooth:
		return min(max(1/d.effective, tiny), 1e-3)
	}
	mass := 0.01
	if !d.exact() {
		mass = 0.5 / math.Sqrt(d.effective)
	}
	for mass < 0.25 && change(worst, mass) == change(best, mass) {
		mass *= 2
	}
	return mass
}

// differenceKnots returns points spread by rank, by mass and by value, closer
// together in the tails, and some beyond both ends.
func differenceKnots(d Distribution) []float64 {
	var knots []float64
	last := d.Len() - 1
	if d.Len() <= mostAtomKnots {
		knots = slices.Clone(d.values)
	} else {
		for rank := 0; rank < last/2; rank += 1 + rank/3 {
			knots = append(knots, d.values[rank], d.values[last-rank])
		}
		cumulative, next := 0.0, 0.0
		for i, mass := range d.masses {
			if cumulative += mass; cumulative >= next {
				knots, next = append(knots, d.values[i]), cumulative+d.total/64
			}
		}
	}
	worst, best := d.values[0], d.values[last]
	span := best - worst
	if span == 0 {
		span = max(math.Abs(best), 1)
	} else {
		for i := 1.0; i < 32; i++ {
			knots = append(knots, worst+span*i/32)
		}
	}
	for reach := span / 16; reach <= 16*span && finite(reach) && reach > 0; reach *= 2 {
		knots = append(knots, worst-reach, best+reach)
	}
	slices.Sort(knots)
	return slices.Compact(knots)
}

// mixed returns d with mass added at x. The rest shrinks to make room, unless d is
// unnormalised.
func (d Distribution) mixed(x, mass float64) Distribution {
	masses := make([]float64, d.Len(), d.Len()+1)
	keep := 1 - mass
	if d.unnormalized {
		keep, d.total = 1, d.total+mass
	}
	for i, m := range d.masses {
		masses[i] = keep * m
	}
	i, found := slices.BinarySearch(d.values, x)
	if !found {
		d.values = slices.Concat(d.values[:i], []float64{x}, d.values[i:])
		masses = slices.Insert(masses, i, 0)
	}
	masses[i] += mass
	d.masses, d.powers = masses, nil
	return d
}
