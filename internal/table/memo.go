package table

import "encoding/binary"

const (
	memoBits = 10
	memoText = 24 // bytes, which hold any float64 that a program writes
)

// floatMemo remembers the numbers last parsed. Most columns of a log repeat a few
// values, and parsing 17 digits costs several times as much as finding them here.
type floatMemo [1 << memoBits]memoEntry

// memoEntry is a cell's text, padded with zeros, and its value.
type memoEntry struct {
	a, b, c uint64
	place   int // the column and the text's length; 0 in an unused entry
	value   float64
}

// prefixMasks[n] keeps the first n bytes of three words.
var prefixMasks = func() (masks [memoText + 1][3]uint64) {
	for n := range masks {
		for i := range n {
			masks[n][i/8] |= 0xff << (i % 8 * 8)
		}
	}
	return masks
}()

// parse is parsePlain for a column whose decimal mark is a point, or is unknown.
func (m *floatMemo) parse(column int, text []byte, pointed bool) (float64, bool) {
	if len(text) == 0 || len(text) > memoText || cap(text) < memoText {
		value, point, ok := parsePlain(text)
		return value, ok && (pointed || !point)
	}
	words, mask := text[:memoText], &prefixMasks[len(text)]
	a := binary.LittleEndian.Uint64(words) & mask[0]
	b := binary.LittleEndian.Uint64(words[8:]) & mask[1]
	c := binary.LittleEndian.Uint64(words[16:]) & mask[2]
	place := column<<8 | len(text)
	e := &m[(a+3*b+5*c+uint64(place)<<24)*0x9e3779b97f4a7c15>>(64-memoBits)]
	if e.a == a && e.b == b && e.c == c && e.place == place {
		return e.value, true
	}
	value, point, ok := parsePlain(text)
	if ok = ok && (pointed || !point); ok {
		*e = memoEntry{a, b, c, place, value}
	}
	return value, ok
}
