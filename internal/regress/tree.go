package regress

import (
	"encoding/binary"
	"math/bits"
)

const (
	// A leaf's value in group k is μ + δₖ, shrunk as in a ridge by these penalties.
	sharedPenalty, ownPenalty = 5, 8

	// searchRows is how many rows choose a tree's splits. All of them set its values.
	searchRows = 1 << 15
)

// A tree is oblivious: all nodes of a level ask the same question, so a row's leaf is
// found without branching (Prokhorenkova et al., "CatBoost", 2018).
type tree []question

// A question asks whether a column is past a bin.
type question struct {
	column int
	bin    uint8
}

// A cell sums the residuals of some rows.
type cell struct{ sum, count float64 }

// leaves finds the leaf of each row of a block, eight rows at a time.
func (t tree) leaves(x *Matrix, block Span, room *[blockSize]uint8) []uint8 {
	const ones = 0x0101010101010101
	clear(room[:])
	for _, q := range t {
		column, carry := x.bins[q.column][block.From:], uint64(127-q.bin)*ones
		for i := 0; i < block.Len(); i += 8 {
			past := (binary.LittleEndian.Uint64(column[i:]) + carry) >> 7 & ones
			binary.LittleEndian.PutUint64(room[i:], binary.LittleEndian.Uint64(room[i:])<<1|past)
		}
	}
	return room[:block.Len()]
}

// A grower chooses the splits of one tree after another, from histograms.
type grower struct {
	x      *Matrix
	groups int
	depth  int
	train  []Span
	next   int // the block at which the next tree's rows begin

	histogram []cell // by leaf, bin and group
	left, all []cell // by group
}

func newGrower(x *Matrix, groups int, train []Span) *grower {
	// Leaves have some 100 rows of each group, and their histograms fit the cache.
	depth := min(max(bits.Len(uint(min(count(train), searchRows)/groups/100))-1, 2), 6)
	return &grower{
		x: x, groups: groups, depth: depth, train: train,
		histogram: make([]cell, bins*groups<<(depth-1)), left: make([]cell, groups), all: make([]cell, groups),
	}
}

// rows returns the blocks for the next tree. They move on through a large matrix.
func (g *grower) rows() (rows []Span) {
	for len(rows) < len(g.train) && count(rows) < searchRows {
		rows, g.next = append(rows, g.train[g.next]), (g.next+1)%len(g.train)
	}
	return rows
}

// grow returns the tree that best fits the residuals of the rows. Tally adds a block's
// to the histogram: row i of it belongs at (leaves[i]·bins + column[i])·groups, plus its group.
func (g *grower) grow(rows []Span, tally func(histogram []cell, block Span, leaves, column []uint8)) (t tree) {
	rooms, leaves := make([][blockSize]uint8, len(rows)), make([][]uint8, len(rows))
	for len(t) < g.depth && len(g.x.bins) > 0 {
		for b, block := range rows {
			leaves[b] = t.leaves(g.x, block, &rooms[b])
		}
		best, most := question{}, 0.0
		for j, column := range g.x.bins {
			histogram := g.histogram[:bins*g.groups<<len(t)]
			clear(histogram)
			for b, block := range rows {
				tally(histogram, block, leaves[b], column[block.From:block.To])
			}
			for bin, gain := range g.gains(histogram) {
				if gain > most {
					best, most = question{j, uint8(bin)}, gain
				}
			}
		}
		if most == 0 {
			break
		}
		t = append(t, best)
	}
	return t
}

// gains returns how much a split after each bin would cut the penalised squared error.
func (g *grower) gains(histogram []cell) (gains [bins - 1]float64) {
	left, all := g.left, g.all
	for ; len(histogram) > 0; histogram = histogram[bins*g.groups:] {
		clear(left)
		clear(all)
		for bin := range bins {
			for k, c := range histogram[bin*g.groups:][:g.groups] {
				all[k].sum, all[k].count = all[k].sum+c.sum, all[k].count+c.count
			}
		}
		whole, gain := splitFit(left, all), 0.0
		for bin := range gains {
			moved := 0.0
			for k, c := range histogram[bin*g.groups:][:g.groups] {
				left[k].sum, left[k].count, moved = left[k].sum+c.sum, left[k].count+c.count, moved+c.count
			}
			if moved > 0 {
				gain = splitFit(left, all) - whole
			}
			gains[bin] += gain
		}
	}
	return gains
}

// splitFit is the penalised squared error that two leaves explain: the left, and the rest.
func splitFit(left, all []cell) (fit float64) {
	var l, r cell
	for k, c := range left {
		rest := cell{all[k].sum - c.sum, all[k].count - c.count}
		a, b := 1/(c.count+ownPenalty), 1/(rest.count+ownPenalty)
		fit += c.sum*c.sum*a + rest.sum*rest.sum*b
		l, r = cell{l.sum + a*c.sum, l.count + a*c.count}, cell{r.sum + b*rest.sum, r.count + b*rest.count}
	}
	const shared = float64(sharedPenalty) / ownPenalty
	return fit + ownPenalty*(l.sum*l.sum/(l.count+shared)+r.sum*r.sum/(r.count+shared))
}

// leafValues returns a step's share of the values that fit the cells, which are by leaf and
// group. It is linear and symmetric in their sums.
func leafValues(cells []cell, groups int, step float64) (values []float64) {
	for ; len(cells) > 0; cells = cells[groups:] {
		shared := cell{count: sharedPenalty}
		for _, c := range cells[:groups] {
			keep := ownPenalty / (c.count + ownPenalty)
			shared = cell{shared.sum + keep*c.sum, shared.count + keep*c.count}
		}
		mu := shared.sum / shared.count
		for _, c := range cells[:groups] {
			values = append(values, step*(mu+(c.sum-c.count*mu)/(c.count+ownPenalty)))
		}
	}
	return values
}

const (
	learningRate = 0.25
	mostTrees    = 400

	// Boosting stops when this many trees have not cut the loss by this share, and by
	// more than luck does on so few rows.
	patience, leastGain = 20, 0.001
)

// A stopper keeps the number of trees that did best on the rows that check.
type stopper struct {
	rows  int // that check
	least float64
	trees int
}

// done records the loss after that many trees, and reports whether to stop.
func (s *stopper) done(trees int, loss float64) bool {
	if trees == 0 || loss < s.least*(1-leastGain-4/float64(s.rows)) {
		s.least, s.trees = loss, trees
	}
	return trees >= min(s.trees+patience, mostTrees) || s.least == 0
}
