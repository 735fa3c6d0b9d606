package riskmeasures

import (
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/internal/dependence"
	"github.com/riskgym/riskgym/rng"
)

// These limits make the cost of a resample nearly independent of the sample's size.
const (
	mostSingleDraws = 1 << 15 // more draws are dealt at random into groups, which are resampled whole
	groupCount      = 1024
	leastGroups     = 16   // in a stratum
	mostAtoms       = 1024 // more distinct values are merged with their neighbours
	binsPerFold     = 128  // a bin's rank from the nearer end, over its width
)

// resampler draws distributions that vary around a sample as it does around the truth.
type resampler struct {
	d      Distribution
	values []float64 // of the bins
	shares []float64 // of the bins, in the sample itself
	groups [][]cell  // nil for counts
	strata []run     // of groups
	sizes  []float64 // each group's share of the rows, if they are clusters or batches
}

// cell is the share of the weight that a group has in a bin.
type cell struct {
	bin   int
	share float64
}

// newResampler groups equally long samples alike, given equal runs and streams.
func newResampler(s Sample, d Distribution, runs []run, random *rng.Stream) *resampler {
	r := &resampler{d: d}
	tops := r.bin()
	if !s.single() {
		return r
	}
	clear(r.shares)
	share, scratch := s.shares(), make([]float64, len(tops))
	var cells []cell
	for _, stratum := range runs {
		var groups [][]int
		if s.dependent() {
			groups = dealWhole(s.groups(), random)
		} else {
			groups = deal(stratum, len(s.Values), random)
		}
		r.strata = append(r.strata, run{len(r.groups), len(r.groups) + len(groups)})
		for _, members := range groups {
			// A group with a member to spare must not weigh more for it.
			scale := float64(stratum.size()) / float64(len(groups)) / float64(len(members))
			if s.dependent() { // but a large cluster must
				scale, r.sizes = 1, append(r.sizes, float64(len(members))/float64(len(s.Values)))
			}
			cells = cells[:0]
			for _, i := range members {
				if mass := scale * share(i); mass > 0 {
					bin := min(sort.SearchFloat64s(tops, s.Values[i]), len(tops)-1)
					if scratch[bin] == 0 {
						cells = append(cells, cell{bin: bin})
					}
					scratch[bin] += mass
				}
			}
			group := make([]cell, len(cells))
			for k, c := range cells {
				group[k] = cell{c.bin, scratch[c.bin]}
				r.shares[c.bin] += scratch[c.bin]
				scratch[c.bin] = 0
			}
			r.groups = append(r.groups, group)
		}
	}
	return r
}

// bin merges neighbouring values into their mean, leaving those near both ends as
// they are, and returns the largest value in each bin.
func (r *resampler) bin() (tops []float64) {
	n := r.d.Len()
	for start, end := 0, 0; start < n; start = end {
		end = start + 1
		if n > mostAtoms {
			end += min(start, n-end) / binsPerFold
		}
		var mass, offset float64
		for i := start; i < end; i++ {
			mass += r.d.masses[i]
			offset += r.d.masses[i] * (r.d.values[i] - r.d.values[start])
		}
		top := r.d.values[end-1]
		r.values = append(r.values, min(r.d.values[start]+offset/mass, top))
		r.shares, tops = append(r.shares, mass/r.d.total), append(tops, top)
	}
	return tops
}

// deal splits a stratum of a sample of n draws into groups of nearly equal size.
func deal(stratum run, n int, random *rng.Stream) [][]int {
	size := stratum.size()
	order := make([]int, size)
	for i := range order {
		order[i] = stratum.start + i
	}
	count := size
	if n > mostSingleDraws {
		count = min(size, max(leastGroups, int(groupCount*float64(size)/float64(n))))
		rand.New(random).Shuffle(size, func(i, j int) { order[i], order[j] = order[j], order[i] })
	}
	groups := make([][]int, count)
	for g := range groups {
		members := len(order) / (count - g)
		groups[g], order = order[:members], order[members:]
	}
	return groups
}

// dealWhole returns the rows of each cluster or batch. Those of a large sample are dealt
// at random into fewer groups.
func dealWhole(g dependence.Groups, random *rng.Stream) [][]int {
	groups, places := make([][]int, len(g.Sizes)), rand.New(random).Perm(len(g.Sizes))
	if len(g.Of) > mostSingleDraws {
		groups = groups[:min(len(groups), groupCount)]
	}
	for i, group := range g.Of {
		k := places[group] % len(groups)
		groups[k] = append(groups[k], i)
	}
	return groups
}

// draw returns a resample, which is empty if it holds no weight. It draws one group
// fewer than a stratum has, which makes the variance unbiased.
func (r *resampler) draw(random *rng.Stream) Distribution {
	shares := make([]float64, len(r.values))
	if r.groups == nil {
		r.drawCounts(shares, random)
	}
	times := make([]int32, len(r.groups))
	for _, stratum := range r.strata {
		size := stratum.size()
		for range size - 1 {
			times[stratum.start+random.IntN(size)]++
		}
		scale := float64(size) / float64(size-1)
		for g := stratum.start; g < stratum.end; g++ {
			if times[g] > 0 {
				weight := scale * float64(times[g])
				for _, c := range r.groups[g] {
					shares[c.bin] += weight * c.share
				}
			}
		}
	}
	if r.sizes != nil { // unnormalised weights are divided by the number of rows drawn
		drawn := 0.0
		for g, size := range r.sizes {
			drawn += float64(times[g]) * size
		}
		floats.Scale(float64(len(times)-1)/float64(len(times))/drawn, shares)
	}
	return r.distribution(shares)
}

// drawCounts draws a multinomial, as one binomial after another.
func (r *resampler) drawCounts(counts []float64, random *rng.Stream) {
	left, rest := r.d.effective, 1.0
	for bin, share := range r.shares {
		counts[bin] = left
		if left > 0 && bin < len(counts)-1 && share < rest {
			counts[bin] = distuv.Binomial{N: left, P: share / rest, Src: random}.Rand()
		}
		left, rest = left-counts[bin], rest-share
	}
}

// distribution returns the one that gives the bins these shares.
func (r *resampler) distribution(shares []float64) Distribution {
	d := r.d
	d.values, d.masses, d.powers = make([]float64, 0, len(shares)), make([]float64, 0, len(shares)), nil
	var whole sum
	for _, share := range shares {
		whole.add(share)
	}
	if d.unnormalized {
		d.total *= whole.value()
	}
	for bin, share := range shares {
		if share > 0 {
			d.values, d.masses = append(d.values, r.values[bin]), append(d.masses, share/whole.value()*d.total)
		}
	}
	return d
}
