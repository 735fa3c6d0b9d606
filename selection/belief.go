package selection

import (
	"cmp"
	"math"
	"slices"
)

// belief is the posterior of a utility, as the nodes of a quadrature rule in
// increasing order of utility. Their masses sum to 1.
type belief []node

type node struct {
	value, mass float64
	below       float64 // the mass of the earlier nodes, and half of this one's
}

// The nodes are a quarter of a standard deviation apart, out to eight.
const (
	nodesASide = 32
	nodeStep   = 0.25
)

// newBelief applies the trapezoid rule to a standardised parameter z, whose
// density may lack its constant.
func newBelief(at func(z float64) (utility, logDensity float64)) belief {
	b := make(belief, 2*nodesASide+1)
	_, peak := at(0)
	total := 0.0
	for i := range b {
		utility, logDensity := at(nodeStep * float64(i-nodesASide))
		b[i] = node{value: utility, mass: math.Exp(logDensity - peak)}
		total += b[i].mass
	}
	slices.SortFunc(b, func(x, y node) int { return cmp.Compare(x.value, y.value) })
	merged, sum := b[:0], 0.0
	for _, n := range b {
		if len(merged) == 0 || merged[len(merged)-1].value != n.value {
			merged = append(merged, node{value: n.value})
		}
		last := &merged[len(merged)-1]
		last.mass, sum = last.mass+n.mass/total, sum+n.mass/total
		last.below = sum - last.mass/2
	}
	return merged
}

// splitNormal has its own standard deviation on each side of its median.
func splitNormal(median, down, up float64) belief {
	return newBelief(func(z float64) (utility, logDensity float64) {
		return median + down*min(z, 0) + up*max(z, 0), -z * z / 2
	})
}

func (b belief) mean() (mean float64) {
	for _, n := range b {
		mean += n.mass * (n.value - b[0].value)
	}
	return b[0].value + mean
}

// improvement returns E[(U - level)+].
func (b belief) improvement(level float64) (sum float64) {
	for i := len(b) - 1; i >= 0 && b[i].value > level; i-- {
		sum += b[i].mass * (b[i].value - level)
	}
	return sum
}

// cdf returns P(U ≤ x), spreading each node's mass towards its neighbours.
func (b belief) cdf(x float64) float64 {
	i, _ := slices.BinarySearchFunc(b, x, func(n node, x float64) int { return cmp.Compare(n.value, x) })
	switch {
	case x >= b[len(b)-1].value:
		return 1
	case x < b[0].value:
		return 0
	case i == 0:
		return b[0].below
	}
	left, right := b[i-1], b[i]
	return left.below + (right.below-left.below)*(x-left.value)/(right.value-left.value)
}

// chanceBest returns the probability that no other utility is above that of best.
func chanceBest(beliefs []belief, best int) (chance float64) {
	for _, n := range beliefs[best] {
		p := n.mass
		for i, other := range beliefs {
			if i != best {
				p *= other.cdf(n.value)
			}
		}
		chance += p
	}
	return min(chance, 1)
}
