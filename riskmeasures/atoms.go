package riskmeasures

import (
	"math"
	"math/bits"
	"slices"
)

// countValues returns the distinct values in order, and how often each occurs.
func countValues(values []float64) (atoms, counts []float64) {
	if table, ok := tabulate(values); ok {
		atoms = table.sorted()
		counts = make([]float64, len(atoms))
		for i, x := range atoms {
			counts[i] = float64(table.find(x).number)
		}
		return atoms, counts
	}
	sorted, spare := radixSort(column{values: values})
	atoms, counts = sorted.values, spare.values
	last := 0
	counts[0] = 0
	for _, x := range atoms {
		if x != atoms[last] {
			last++
			counts[last] = 0
		}
		atoms[last] = positiveZero(x)
		counts[last]++
	}
	return trim(atoms, last+1), trim(counts, last+1)
}

// gatherShares adds up the shares of equal values, and drops values with none.
func gatherShares(values, shares []float64, keepPowers bool) Distribution {
	var (
		atoms, masses []float64
		powers        []powerSums
	)
	if table, ok := tabulate(values); ok {
		atoms = table.sorted()
		for i, x := range atoms {
			table.find(x).number = i + 1
		}
		sums := make([]sum, len(atoms))
		masses, powers = make([]float64, len(atoms)), make([]powerSums, len(atoms))
		for i, x := range values {
			atom := table.find(positiveZero(x)).number - 1
			sums[atom].add(shares[i])
			powers[atom].add(shares[i])
		}
		for i := range sums {
			masses[i] = sums[i].value()
		}
	} else {
		sorted, _ := radixSort(column{values, shares})
		atoms, masses, powers = mergeRuns(sorted, keepPowers)
	}

	kept := 0
	for i, mass := range masses {
		if mass > 0 {
			atoms[kept], masses[kept] = atoms[i], mass
			if keepPowers {
				powers[kept] = powers[i]
			}
			kept++
		}
	}
	d := Distribution{values: trim(atoms, kept), masses: trim(masses, kept), total: 1}
	if kept == 1 {
		d.masses[0] = 1
	}
	if keepPowers {
		d.powers = trim(powers, kept)
	}
	return d
}

// mergeRuns turns each run of equal values into one atom, in place.
func mergeRuns(sorted column, keepPowers bool) (atoms, masses []float64, powers []powerSums) {
	atoms, masses = sorted.values[:0], sorted.shares[:0]
	if keepPowers {
		powers = make([]powerSums, 0, len(sorted.values))
	}
	for i := 0; i < len(sorted.values); {
		var (
			mass  sum
			power powerSums
		)
		x := sorted.values[i]
		for ; i < len(sorted.values) && sorted.values[i] == x; i++ {
			mass.add(sorted.shares[i])
			power.add(sorted.shares[i])
		}
		atoms, masses = append(atoms, positiveZero(x)), append(masses, mass.value())
		if keepPowers {
			powers = append(powers, power)
		}
	}
	return atoms, masses, powers
}

func (p *powerSums) add(share float64) {
	square := share * share
	p.second += square
	p.third += square * share
	p.fourth += square * square
}

// trim cuts s to n elements, and lets go of its memory if most would lie unused.
func trim[T any](s []T, n int) []T {
	if n < cap(s)/2 {
		s = slices.Clone(s[:n])
	}
	return s[:n:n]
}

// positiveZero turns -0 into 0, as IEEE addition does.
func positiveZero(x float64) float64 { return x + 0 }

// valueTable is an open-addressed hash table for samples with few distinct values.
type valueTable struct {
	slots []valueSlot
	shift int
	used  int
}

type valueSlot struct {
	value  float64
	number int // 0 in an empty slot
}

// tabulate counts the values. It gives up once so many are distinct that sorting
// them all is quicker.
func tabulate(values []float64) (valueTable, bool) {
	widest := min(max(bits.Len(uint(len(values)))-2, 4), 16)
	// It starts small: a learner calls it on each batch, and returns are often few.
	table := newValueTable(min(widest, 9))
	for _, x := range values {
		x = positiveZero(x)
		slot := table.find(x)
		if slot.number++; slot.number > 1 {
			continue
		}
		slot.value = x
		switch table.used++; {
		case table.used > 1<<widest/2:
			return valueTable{}, false
		case table.used > len(table.slots)/4 && len(table.slots) < 1<<widest:
			table = table.widened(min(64-table.shift+2, widest))
		}
	}
	return table, true
}

func newValueTable(width int) valueTable {
	return valueTable{slots: make([]valueSlot, 1<<width), shift: 64 - width}
}

func (t *valueTable) widened(width int) valueTable {
	wide := newValueTable(width)
	wide.used = t.used
	for _, slot := range t.slots {
		if slot.number != 0 {
			*wide.find(slot.value) = slot
		}
	}
	return wide
}

// find returns the slot that holds x, or the empty one where it belongs.
func (t *valueTable) find(x float64) *valueSlot {
	key := math.Float64bits(x)
	for i := int((key ^ key>>32) * 0x9e3779b97f4a7c15 >> t.shift); ; i = (i + 1) & (len(t.slots) - 1) {
		if slot := &t.slots[i]; slot.value == x || slot.number == 0 {
			return slot
		}
	}
}

func (t *valueTable) sorted() []float64 {
	values := make([]float64, 0, t.used)
	for _, slot := range t.slots {
		if slot.number != 0 {
			values = append(values, slot.value)
		}
	}
	slices.Sort(values)
	return values
}
