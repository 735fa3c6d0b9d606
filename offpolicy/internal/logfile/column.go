package logfile

import (
	"encoding/binary"
	"math"
	"slices"
)

const (
	chunkBits = 14
	chunkSize = 1 << chunkBits

	hashFactor = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio
)

// Column is a list that grows without copying. A full chunk with at most 256
// distinct values, as most in a log are, takes a byte for each entry, and one
// with a single value takes none.
type Column[T int32 | int64 | float64] struct {
	full  []chunk[T]
	open  []T
	bytes int // of full
}

// chunk holds its entries in values, or in codes their places in values.
type chunk[T int32 | int64 | float64] struct {
	values []T
	codes  *[chunkSize]uint8
}

// zeroCodes is shared by the chunks that have a single value.
var zeroCodes [chunkSize]uint8

// Len returns the number of entries.
func (c *Column[T]) Len() int { return len(c.full)<<chunkBits + len(c.open) }

// size returns about the bytes that the column holds, with room to grow.
func (c *Column[T]) size() int { return c.bytes + 16*cap(c.open) }

// Add appends an entry.
func (c *Column[T]) Add(value T) {
	if c.open = append(c.open, value); len(c.open) == chunkSize {
		c.seal()
	}
}

func (c *Column[T]) addAll(values []T) {
	for len(values) > 0 {
		n := min(len(values), chunkSize-len(c.open))
		if c.open, values = append(c.open, values[:n]...), values[n:]; len(c.open) == chunkSize {
			c.seal()
		}
	}
}

// At returns entry i.
func (c *Column[T]) At(i int) T {
	n, i := i>>chunkBits, i&(chunkSize-1)
	if n == len(c.full) {
		return c.open[i]
	}
	k := &c.full[n]
	if k.codes != nil {
		return k.values[k.codes[i]]
	}
	return k.values[i]
}

// seal moves the open entries into a chunk.
func (c *Column[T]) seal() {
	entries := c.open
	c.open = c.open[:0]
	if slices.Equal(entries[1:], entries[:len(entries)-1]) { // half of a log's columns, so spare them the hash
		c.full = append(c.full, chunk[T]{values: []T{entries[0]}, codes: &zeroCodes})
		return
	}
	codes := new([chunkSize]uint8)
	values := encode(entries, codes)
	if values == nil {
		values, codes = slices.Clone(entries), nil
	}
	if c.bytes += binary.Size(values); codes != nil {
		c.bytes += chunkSize
	}
	c.full = append(c.full, chunk[T]{values, codes})
}

// encode gives each entry a code. It returns the values that the codes stand for, or nil
// if there are over 256.
func encode[T int32 | int64 | float64](entries []T, codes *[chunkSize]uint8) []T {
	var slots [1 << 10]uint16 // a hash table of codes, from 1
	distinct := make([]T, 0, 256)
	for i, value := range entries[:chunkSize] {
		slot := math.Float64bits(float64(value)) * hashFactor >> 54
		for slots[slot] != 0 && distinct[slots[slot]-1] != value {
			slot = (slot + 1) % uint64(len(slots))
		}
		if slots[slot] == 0 {
			if len(distinct) == cap(distinct) {
				return nil
			}
			distinct = append(distinct, value)
			slots[slot] = uint16(len(distinct))
		}
		codes[i] = uint8(slots[slot] - 1)
	}
	return slices.Clone(distinct)
}
