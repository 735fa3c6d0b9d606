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

func (r run) at(i int) atom {
	a := r.atoms[i]
	return atom{value: a.value + r.shift, mass: a.mass * r.weight, scale: a.scale + math.Abs(r.shift)}
}

// tolerance returns the share of their scale by which two sums of so many
// rewards can differ through rounding alone: in the rewards, in the powers of
// the discount, and in the additions.
func tolerance(steps int) float64 { return float64(steps+1) * 0x1p-51 }

// merger joins runs. It keeps its buffers between calls.
type merger struct {
	*budget
	spare [][]atom
}

// join appends the atoms of one or more runs in order, with those merged that
// are equal but for the rounding of so many steps.
func (m *merger) join(into []atom, runs []run, steps int) ([]atom, error) {
	all, err := m.merge(runs)
	if err != nil {
		return nil, err
	}
	if n := len(all.atoms); !finite(all.at(0).value) || !finite(all.at(n-1).value) {
		return nil, errOverflow
	}
	first, share := len(into), tolerance(steps)
	into = slices.Grow(into, len(all.atoms))
	for i := range all.atoms {
		a := all.at(i)
		if a.mass < smallestMass {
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
	m.release(all, runs)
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

// merge returns one run with the atoms of all, by halves.
func (m *merger) merge(runs []run) (run, error) {
	if len(runs) == 1 {
		return runs[0], nil
	}
	left, right := runs[:len(runs)/2], runs[len(runs)/2:]
	a, err := m.merge(left)
	if err != nil {
		return run{}, err
	}
	b, err := m.merge(right)
	if err != nil {
		return run{}, err
	}
	size := len(a.atoms) + len(b.atoms)
	if err := m.spend(size); err != nil {
		return run{}, err
	}
	atoms := mergePair(m.borrow(size), a, b)
	m.release(a, left)
	m.release(b, right)
	// Near duplicates are still apart here, so leave them room.
	return run{atoms: atoms, weight: 1}, m.hold(len(atoms) / 2)
}

func (m *merger) borrow(size int) []atom {
	var buffer []atom
	if n := len(m.spare); n > 0 {
		buffer, m.spare = m.spare[n-1], m.spare[:n-1]
	}
	return slices.Grow(buffer[:0], size)[:size]
}

// release takes back the buffer of a merged run, unless it is the caller's own.
func (m *merger) release(merged run, from []run) {
	if len(from) > 1 {
		m.spare = append(m.spare, merged.atoms)
	}
}

// mergePair fills out with the atoms of a and b, joining equal values.
func mergePair(out []atom, a, b run) []atom {
	i, j, n := 0, 0, 0
	for ; i < len(a.atoms) && j < len(b.atoms); n++ {
		x, y := a.at(i), b.at(j)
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
	for ; i < len(a.atoms); i, n = i+1, n+1 {
		out[n] = a.at(i)
	}
	for ; j < len(b.atoms); j, n = j+1, n+1 {
		out[n] = b.at(j)
	}
	return out[:n]
}
