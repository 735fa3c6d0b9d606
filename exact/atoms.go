package exact

import (
	"math"
	"slices"
)

// smallestMass is the smallest float64 with full precision. Below it arithmetic
// is slow, and a shrinking mass can stick without ever reaching 0.
const smallestMass = 0x1p-1022

// atom is a return with its probability.
type atom struct {
	value, mass float64

	// scale is the sum of the sizes of the rewards in value, which bounds its
	// rounding error. Each atom has its own, so that a huge reward on one path
	// does not blur the small returns of another.
	scale float64
}

// run is a sorted list of atoms that have yet to follow an edge: shift adds to
// their values, and weight multiplies their masses.
type run struct {
	atoms         []atom
	shift, weight float64
}

// moved returns the atom after an edge.
func (a atom) moved(shift, weight float64) atom {
	return atom{value: a.value + shift, mass: a.mass * weight, scale: a.scale + math.Abs(shift)}
}

// tolerance returns the share of their scale by which two sums of so many
// rewards can differ through rounding alone: in the rewards, in the powers of
// the discount, and in the additions.
func tolerance(steps int) float64 { return float64(steps+1) * 0x1p-51 }

// merger joins runs. It keeps its buffers between calls.
type merger struct {
	*budget
	buffers [][]atom // two for each depth of a merge
	sole    [1]atom
}

// release gives up the buffers.
func (m *merger) release() {
	for _, buffer := range m.buffers {
		m.memory -= int64(cap(buffer)) * atomBytes
	}
	m.buffers = nil
}

// join appends the atoms of one or more runs in order, with those merged that
// are equal but for the rounding of so many steps.
func (m *merger) join(into []atom, runs []run, steps int) ([]atom, error) {
	all, err := m.unite(runs)
	if err != nil {
		return nil, err
	}
	if n := len(all.atoms); !finite(all.atoms[0].value+all.shift) || !finite(all.atoms[n-1].value+all.shift) {
		return nil, errOverflow
	}
	first, share := len(into), tolerance(steps)
	into = slices.Grow(into, len(all.atoms))
	for _, a := range all.atoms {
		if a = a.moved(all.shift, all.weight); a.mass < smallestMass {
			continue
		}
		if len(into) > first {
			last := &into[len(into)-1]
			if gap := a.value - last.value; gap <= share*a.scale || gap <= share*last.scale {
				last.absorb(a)
				continue
			}
		}
		into = append(into, a)
	}
	if err := m.hold(len(into)); err != nil {
		return nil, err
	}
	return into, m.spend(runCost*len(runs) + len(all.atoms))
}

// absorb keeps the likelier value, so that it is one which episodes produce.
func (a *atom) absorb(b atom) {
	if b.mass > a.mass {
		a.value, a.scale = b.value, b.scale
	}
	a.mass += b.mass
}

// unite is merge, with a short way for runs that all bring the same one return. They do
// wherever rewards come only at the end, or each step costs the same.
func (m *merger) unite(runs []run) (run, error) {
	for i := range runs {
		if r := &runs[i]; len(r.atoms) != 1 || r.atoms[0].value+r.shift != runs[0].atoms[0].value+runs[0].shift {
			return m.merge(runs, 0)
		}
	}
	m.sole[0] = runs[0].atoms[0].moved(runs[0].shift, 1)
	m.sole[0].mass = massOf(runs)
	return run{atoms: m.sole[:], weight: 1}, m.spend(2 * (len(runs) - 1))
}

// massOf adds up runs of one atom by halves, so that it rounds as merge does.
func massOf(runs []run) float64 {
	if len(runs) == 1 {
		return runs[0].atoms[0].mass * runs[0].weight
	}
	return massOf(runs[:len(runs)/2]) + massOf(runs[len(runs)/2:])
}

// merge returns one run with the atoms of all, by halves. It may overwrite the
// given buffer and those of greater depths.
func (m *merger) merge(runs []run, buffer int) (run, error) {
	if len(runs) == 1 {
		return runs[0], nil
	}
	deeper := (buffer/2 + 1) * 2
	a, err := m.merge(runs[:len(runs)/2], deeper)
	if err != nil {
		return run{}, err
	}
	b, err := m.merge(runs[len(runs)/2:], deeper+1)
	if err != nil {
		return run{}, err
	}
	size := len(a.atoms) + len(b.atoms)
	m.buffers = reach(m.buffers, buffer)
	if m.buffers[buffer], err = withRoom(m.budget, m.buffers[buffer][:0], size); err != nil {
		return run{}, err
	}
	atoms := mergePair(m.buffers[buffer][:size], a, b)
	if err := m.spend(size + unpairedCost*(2*len(atoms)-size)); err != nil {
		return run{}, err
	}
	// Near duplicates are still apart here, so leave them room.
	return run{atoms: atoms, weight: 1}, m.hold(len(atoms) / 2)
}

// mergePair fills out with the atoms of a and b, joining equal values.
func mergePair(out []atom, a, b run) []atom {
	xs, ys := a.atoms, b.atoms
	i, j, n := 0, 0, 0
	for ; i < len(xs) && j < len(ys); n++ {
		x, y := xs[i].moved(a.shift, a.weight), ys[j].moved(b.shift, b.weight)
		switch {
		case x.value < y.value:
			i++
		case y.value < x.value:
			x = y
			j++
		default:
			x.mass += y.mass
			i++
			j++
		}
		out[n] = x
	}
	for ; i < len(xs); i, n = i+1, n+1 {
		out[n] = xs[i].moved(a.shift, a.weight)
	}
	for ; j < len(ys); j, n = j+1, n+1 {
		out[n] = ys[j].moved(b.shift, b.weight)
	}
	return out[:n]
}
