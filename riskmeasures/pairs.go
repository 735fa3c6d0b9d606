package riskmeasures

import (
	"math"
	"math/bits"
	"slices"
)

// pairCounts counts pairs of values. It is an open-addressed hash table, since a
// Go map would cost as much as a short episode does.
type pairCounts struct {
	slots []pairCount
	used  int
}

type pairCount struct {
	first, later float64
	count        int // 0 in an empty slot
}

func (t *pairCounts) add(first, later []float64) {
	if t.slots == nil {
		t.slots = make([]pairCount, 1024)
	}
	for k, x := range first {
		slot := t.find(x, later[k])
		if slot.count++; slot.count == 1 {
			slot.first, slot.later = x, later[k]
			if t.used++; t.used > len(t.slots)/2 {
				t.grow()
			}
		}
	}
}

// find returns the slot that holds a pair, or the empty one where it belongs.
func (t *pairCounts) find(first, later float64) *pairCount {
	const golden = 0x9e3779b97f4a7c15
	key := math.Float64bits(first)*golden + bits.RotateLeft64(math.Float64bits(later), 21)
	i, _ := bits.Mul64((key^key>>32)*golden, uint64(len(t.slots)))
	for ; ; i = (i + 1) & uint64(len(t.slots)-1) {
		if slot := &t.slots[i]; slot.first == first && slot.later == later || slot.count == 0 {
			return slot
		}
	}
}

func (t *pairCounts) grow() {
	pairs := t.pairs()
	t.slots = make([]pairCount, 2*len(t.slots))
	for _, p := range pairs {
		*t.find(p.first, p.later) = p
	}
}

func (t *pairCounts) pairs() []pairCount {
	return slices.DeleteFunc(slices.Clone(t.slots), func(p pairCount) bool { return p.count == 0 })
}
