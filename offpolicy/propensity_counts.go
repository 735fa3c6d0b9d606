package offpolicy

import (
	"context"
	"math"
	"slices"
	"strings"
)

// share gives every decision the shares of its allowed actions in the other folds.
func (d *decisions) share(m *loggerModel) {
	for i, row := range d.rows {
		p := m.at(int(row))
		for _, a := range d.allowed(i) {
			p[a] = 1 / float32(len(d.allowed(i)))
		}
	}
	d.shrink(m, make([]int32, len(d.rows)), 1)
}

func (d *decisions) allowed(i int) []int32 {
	if d.Mask == nil || d.Mask[i] == 0 {
		return d.every
	}
	return d.Allowed[d.Mask[i]]
}

// An input is something discrete on which the logging policy may have acted.
type input struct {
	name   string
	values []int32 // by decision
}

func (d *decisions) inputs() []input {
	const returnBins = 16
	n := len(d.rows)
	states, times, bins, returns := make([]int32, n), make([]int32, n), make([]int32, n), make([]float64, n)
	d.each(func(i int, c *cursor) {
		states[i], times[i], returns[i] = int32(c.step.Observation.Index), int32(c.step.Time), c.step.Return
	})
	sorted := slices.Sorted(slices.Values(returns))
	edges := slices.Compact(slices.Clone(sorted))
	if len(edges) > 4*returnBins { // a few are kept apart, and more are cut at their quantiles
		edges = edges[:returnBins]
		for b := range edges {
			edges[b] = sorted[b*n/returnBins]
		}
	}
	for i, x := range returns {
		bin, _ := slices.BinarySearch(edges, x)
		bins[i] = int32(bin)
	}
	return slices.DeleteFunc([]input{{"state", states}, {"time", times}, {"return so far", bins}, {"allowed actions", d.Mask}},
		func(in input) bool { return in.values == nil || slices.Min(in.values) == slices.Max(in.values) })
}

// count splits the decisions by one input after another, the most telling first, for as long
// as that predicts the other folds better. In each cell an action's probability is
//
//	(its count + strength · its probability before the split) / (all counts + strength),
//
// as in MacKay and Peto, "A Hierarchical Dirichlet Language Model" (1995).
func (d *decisions) count(ctx context.Context, m *loggerModel) error {
	const luck = 3 // a gain in log likelihood that a useless input seldom reaches
	var used []string
	cells, inputs := make([]int32, len(d.rows)), d.inputs()
	for len(inputs) > 0 && ctx.Err() == nil {
		var finest []int32
		best, most, strength := 0, float64(luck), 0.0
		for j, in := range inputs {
			finer := splitCells(cells, in.values)
			if s, gain := d.bestStrength(m, finer); gain > most {
				best, most, strength, finest = j, gain, s, finer
			}
		}
		if finest == nil { // two inputs may tell together what neither does alone
			if len(inputs) == 1 {
				break
			}
			both := input{inputs[0].name + ", " + inputs[1].name, splitCells(inputs[0].values, inputs[1].values)}
			inputs = append([]input{both}, inputs[2:]...)
			continue
		}
		d.shrink(m, finest, strength)
		cells, used = finest, append(used, inputs[best].name)
		inputs = slices.Delete(inputs, best, best+1)
		m.fit.Model = "counts by " + strings.Join(used, ", ")
	}
	return ctx.Err()
}

// splitCells numbers the distinct pairs of a cell and a value.
func splitCells(cells, values []int32) []int32 {
	numbers, finer := map[[2]int32]int32{}, make([]int32, len(cells))
	for i, cell := range cells {
		key := [2]int32{cell, values[i]}
		number, ok := numbers[key]
		if !ok {
			number = int32(len(numbers))
			numbers[key] = number
		}
		finer[i] = number
	}
	return finer
}

// bestStrength returns the strength that predicts best, and its gain in log likelihood.
func (d *decisions) bestStrength(m *loggerModel, cells []int32) (strength, gain float64) {
	// Decisions with the same counts and estimate share their logarithms.
	type evidence struct{ own, all, before float32 }
	var kinds []evidence
	repeats := map[evidence]float64{}
	d.tally(cells, func(i int, counts []float32, all float32) {
		e := evidence{counts[d.Group[i]], all, m.at(int(d.rows[i]))[d.Group[i]]}
		if repeats[e]++; repeats[e] == 1 {
			kinds = append(kinds, e)
		}
	})
	for s := 1.0 / 64; s < float64(len(cells)); s *= 2 {
		sum := 0.0
		for _, e := range kinds {
			sum += repeats[e] * math.Log((float64(e.own/e.before)+s)/(float64(e.all)+s))
		}
		if sum > gain {
			strength, gain = s, sum
		}
	}
	return strength, gain
}

// shrink replaces the probabilities by the cells' counts, shrunk toward them.
func (d *decisions) shrink(m *loggerModel, cells []int32, strength float64) {
	d.tally(cells, func(i int, counts []float32, all float32) {
		p := m.at(int(d.rows[i]))
		for _, a := range d.allowed(i) {
			p[a] = max((counts[a]+float32(strength)*p[a])/(all+float32(strength)), 1e-20)
		}
	})
}

// tally visits each decision with the count of every action in its cell in the other folds,
// and the sum of those that it was allowed.
func (d *decisions) tally(cells []int32, visit func(i int, counts []float32, all float32)) {
	// Linked lists give each cell's decisions in order, and so fold by fold.
	heads, next := slices.Repeat([]int32{-1}, int(slices.Max(cells))+1), make([]int32, len(cells))
	for i, cell := range slices.Backward(cells) {
		heads[cell], next[i] = int32(i), heads[cell]
	}
	whole, counts := make([]int32, d.Groups), make([]float32, d.Groups)
	for _, i := range heads {
		clear(whole)
		for j := i; j >= 0; j = next[j] {
			whole[d.Group[j]]++
		}
		for _, end := range d.folds[1:] {
			if i < 0 || int(i) >= end {
				continue
			}
			rest := slices.Clone(whole)
			for j := i; j >= 0 && int(j) < end; j = next[j] {
				rest[d.Group[j]]--
			}
			for a, n := range rest {
				counts[a] = float32(n)
			}
			for ; i >= 0 && int(i) < end; i = next[i] {
				var all float32
				for _, a := range d.allowed(int(i)) {
					all += counts[a]
				}
				visit(int(i), counts, all)
			}
		}
	}
}
