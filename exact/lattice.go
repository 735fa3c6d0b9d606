package exact

import (
	"math"
	"slices"
	"sort"
)

// linkCost is the share of [Config.MaxWork] that a lattice gives to one link. It
// bounds the memory, and leaves work for many sweeps.
const linkCost = 16

// level holds the cells at one time: the pairs of a row and a return so far.
type level struct {
	first   []int     // where the cells of each row plus 1 begin; those of ended come first
	returns []float64 // by cell, increasing within a row
	atoms   []atom    // the same with their scales, while the lattice grows
	finals  []int     // for each cell of ended, its place among the final returns

	// links has the cell of the next level that is reached from each row, by each
	// edge, with each return, in that order. In a rounded lattice, shares has the
	// part of the mass that goes to the cell after it, which keeps the mean.
	links  []int32
	shares []float32

	discount float64 // of the rewards that leave this level
	chosen   []int32 // by cell, the move of its row that the latest sweep took
}

func (l *level) span(row int) (first, last int) { return l.first[row+1], l.first[row+2] }

func (l *level) of(row int) []float64 { return l.returns[l.first[row+1]:l.first[row+2]] }

// lattice is the model whose state includes the return so far.
type lattice struct {
	*unrolled
	resolution
	levels []level   // one more than the times that it covers
	finals []float64 // the returns with which an episode can end, increasing
	size   int       // links and cells
}

// resolution says how a lattice simplifies its model. The zero value keeps all.
type resolution struct {
	knots int // most returns for a row, or 0 for all

	// If cut is not 0, the lattice ends at that time, and what tail expects from
	// then on counts as a sure reward.
	cut  int
	tail meanPlan
}

// linkBytes is the memory of a link, with its share if it has one.
func (r resolution) linkBytes() int {
	if r.knots > 1 {
		return 8
	}
	return 4
}

func newLattice(u *unrolled, r resolution) (*lattice, error) {
	times := len(u.stages)
	if r.cut > 0 {
		times = r.cut
	}
	if err := u.keep(times+1, levelBytes); err != nil {
		return nil, err
	}
	l := &lattice{unrolled: u, resolution: r, levels: make([]level, times+1)}
	start := level{first: []int{0, 0}, returns: make([]float64, u.rows[0]), discount: 1}
	for row := range u.rows[0] {
		start.first = append(start.first, row+1)
	}
	start.atoms = slices.Repeat([]atom{{mass: 1}}, u.rows[0])
	l.levels[0] = start

	m := merger{budget: u.budget}
	for t := range times {
		if err := l.grow(t, &m); err != nil {
			return nil, err
		}
	}
	if err := l.listFinals(&m); err != nil {
		return nil, err
	}
	m.release()
	for t := range times {
		if err := l.link(t); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// follow returns the row to which an edge leads, and what it adds to the return.
func (l *lattice) follow(t int, e edge) (next int, shift float64) {
	if t+2 == len(l.levels) {
		if l.cut > 0 {
			e.reward += l.spec.Discount * l.tail.values[e.next+1]
		}
		e.next = ended
	}
	return e.next, float64(l.levels[t].discount * e.reward)
}

// eachEdge visits the edges at a time, in the order of the links.
func (l *lattice) eachEdge(t int, visit func(row, next int, shift float64)) {
	s := l.stages[t]
	for row := range l.rows[t] {
		if len(l.levels[t].of(row)) == 0 {
			continue
		}
		moves := s.movesOf(row)
		for _, e := range s.edges[moves[0].first:moves[len(moves)-1].last] {
			next, shift := l.follow(t, e)
			visit(row, next, shift)
		}
	}
}

// grow makes the cells of the level after time t.
func (l *lattice) grow(t int, m *merger) error {
	now, rows := &l.levels[t], 0
	if t+2 < len(l.levels) {
		rows = l.rows[t+1]
	}
	// The runs stay only for this step, but may be the most that is held.
	before := l.memory
	if err := l.keep(l.edgeCount(t), 2*runBytes); err != nil {
		return err
	}
	borrowed, size := l.memory-before, l.size
	atoms, arrivals := now.atoms, make([][]run, rows+1)
	l.eachEdge(t, func(row, next int, shift float64) {
		first, last := now.span(row)
		arrivals[next+1] = append(arrivals[next+1], run{atoms: atoms[first:last], shift: shift, weight: 1})
		l.size += last - first
	})
	links := l.size - size
	if l.size += rows; int64(l.size) > min(l.MaxWork/linkCost, math.MaxInt32) {
		return tooLarge(l.MaxWork/linkCost, "transitions between pairs of a state and a return")
	}
	next := level{first: make([]int, 1, rows+2), discount: now.discount * l.spec.Discount}
	for _, runs := range arrivals {
		var err error
		if next.atoms, err = l.gather(next.atoms, runs, t+1, m); err != nil {
			return err
		}
		if err := l.hold(len(next.atoms)); err != nil {
			return err
		}
		next.first = append(next.first, len(next.atoms))
	}
	for i := range next.atoms {
		next.atoms[i].mass = 1
	}
	next.returns, now.atoms = valuesOf(next.atoms), slices.Clone(atoms[:now.first[1]])
	l.levels[t+1] = next
	l.memory -= borrowed
	return l.keep(links*l.linkBytes()+rows*indexBytes+len(next.atoms)*cellBytes+next.first[1]*finalBytes, 1)
}

// gather appends the returns that arrive in one row or, if they are too many, an
// even grid from the worst to the best.
func (l *lattice) gather(into []atom, runs []run, steps int, m *merger) ([]atom, error) {
	switch {
	case len(runs) == 0:
		return into, nil
	case l.knots == 1:
		return append(into, atom{}), nil
	}
	low, high, count := math.Inf(1), math.Inf(-1), 0
	for _, r := range runs {
		low, high = min(low, r.atoms[0].value+r.shift), max(high, r.atoms[len(r.atoms)-1].value+r.shift)
		count += len(r.atoms)
	}
	if !finite(high - low) {
		return nil, errOverflow
	}
	if l.knots == 0 || count <= 4*l.knots {
		atoms, err := m.join(nil, runs, steps)
		if err != nil || l.knots == 0 || len(atoms) <= l.knots {
			return append(into, atoms...), err
		}
	}
	into = append(into, atom{value: low, scale: math.Abs(low)})
	for i := l.knots - 2; i >= 0; i-- {
		if x := high - (high-low)*float64(i)/float64(l.knots-1); x > into[len(into)-1].value {
			into = append(into, atom{value: x, scale: math.Abs(x)})
		}
	}
	return into, l.spend(runCost * len(runs))
}

// listFinals joins the returns that end at each time.
func (l *lattice) listFinals(m *merger) error {
	var runs []run
	for t := range l.levels {
		if atoms := l.levels[t].atoms; len(atoms) > 0 {
			runs = append(runs, run{atoms: atoms, weight: 1})
		}
	}
	atoms, err := m.join(nil, runs, len(l.levels))
	if err != nil {
		return err
	}
	l.finals = valuesOf(atoms)
	for t := range l.levels {
		for _, x := range l.levels[t].of(ended) {
			i := min(sort.SearchFloat64s(l.finals, x), len(l.finals)-1)
			if i > 0 && x-l.finals[i-1] <= l.finals[i]-x {
				i--
			}
			l.levels[t].finals = append(l.levels[t].finals, i)
		}
	}
	return nil
}

// link joins the cells at time t to the nearest at the next.
func (l *lattice) link(t int) error {
	now, after, count := &l.levels[t], &l.levels[t+1], 0
	l.eachEdge(t, func(row, _ int, _ float64) { count += len(now.of(row)) })
	now.links, now.chosen = make([]int32, 0, count), make([]int32, len(now.returns))
	if l.knots > 1 {
		now.shares = make([]float32, 0, count)
	}
	l.eachEdge(t, func(row, next int, shift float64) {
		returns, knots := now.of(row), after.of(next)
		i := max(sort.SearchFloat64s(knots, returns[0]+shift)-1, 0)
		for _, x := range returns {
			for x += shift; i+1 < len(knots) && knots[i+1] <= x; {
				i++
			}
			cell, share := after.first[next+1]+i, 0.0
			if i+1 < len(knots) {
				share = max(x-knots[i], 0) / (knots[i+1] - knots[i])
			}
			if now.shares != nil {
				now.shares = append(now.shares, float32(share))
			} else if share > 0.5 {
				cell++
			}
			now.links = append(now.links, int32(cell))
		}
	})
	return l.spend(count)
}

func valuesOf(atoms []atom) []float64 {
	values := make([]float64, len(atoms))
	for i, a := range atoms {
		values[i] = a.value
	}
	return values
}
