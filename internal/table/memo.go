package table

import "encoding/binary"

const (
	memoBits = 10
	keyBytes = 24
	memoText = keyBytes - 1 // which holds nearly any float64 that a program writes
)

// A Memo remembers what the cells last converted stand for. Most columns of a log
// repeat a few values, and parsing 17 digits or finding a label in a map costs
// several times as much as finding them here. The zero value is empty.
type Memo[T any] struct {
	entries [1 << memoBits]memoEntry[T]
}

type memoEntry[T any] struct {
	key   memoKey
	value T
}

// keep adds a cell. What had its slot moves to the one beside it, or else two common
// cells that shared a slot would keep putting each other out.
func (m *Memo[T]) keep(key memoKey, value T) {
	slot := key.slot()
	m.entries[slot^1], m.entries[slot] = m.entries[slot], memoEntry[T]{key, value}
}

// memoKey is a cell's text, padded with zeros. The last byte is its length plus 1,
// and so 0 in an unused entry.
type memoKey struct{ a, b, c uint64 }

// prefixMasks[n] keeps the first n bytes of three words.
var prefixMasks = func() (masks [memoText + 1][3]uint64) {
	for n := range masks {
		for i := range n {
			masks[n][i/8] |= 0xff << (i % 8 * 8)
		}
	}
	return masks
}()

// keyOf returns the key of a cell that is the first n bytes of text.
func keyOf(text *[keyBytes]byte, n int) memoKey {
	mask := &prefixMasks[n]
	return memoKey{
		binary.LittleEndian.Uint64(text[:]) & mask[0],
		binary.LittleEndian.Uint64(text[8:]) & mask[1],
		binary.LittleEndian.Uint64(text[16:])&mask[2] | uint64(n+1)<<56,
	}
}

func (k memoKey) slot() uint64 {
	return (k.a + 3*k.b + 5*k.c) * 0x9e3779b97f4a7c15 >> (64 - memoBits)
}

// equals is ==, which would call a function for so large a struct.
func (k memoKey) equals(other *memoKey) bool {
	return k.a == other.a && k.b == other.b && k.c == other.c
}

// plainFloat reads a number as programs write it, if that tells nothing new about
// the column's notation.
func (r *Reader) plainFloat(column int, text []byte) (float64, bool) {
	mark := r.notations[column].mark
	value, point, ok := parsePlain(text)
	return value, ok && mark != ',' && (!point || mark == '.')
}

// floatMemos holds a memo for the columns that have shown a decimal point, and one for
// those that have shown no mark, since plainFloat accepts less of them.
type floatMemos struct{ pointed, unmarked Memo[float64] }

func (m *floatMemos) of(t *notation) *Memo[float64] {
	if t.mark == '.' {
		return &m.pointed
	}
	return &m.unmarked
}

// recallFloat is plainFloat by way of a memo, for a column without decimal commas.
func (r *Reader) recallFloat(column int, text []byte) (value float64, ok bool) {
	if len(text) > memoText || cap(text) < keyBytes {
		return r.plainFloat(column, text)
	}
	memo, key := r.floats.of(&r.notations[column]), keyOf((*[keyBytes]byte)(text[:keyBytes]), len(text))
	if e := &memo.entries[key.slot()]; key.equals(&e.key) {
		return e.value, true
	} else if e = &memo.entries[key.slot()^1]; key.equals(&e.key) {
		return e.value, true
	}
	if value, ok = r.plainFloat(column, text); ok {
		memo.keep(key, value)
	}
	return value, ok
}
