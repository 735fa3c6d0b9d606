package table

import (
	"bytes"
	"unicode/utf8"
)

func (b *Block) has(column int) bool {
	return column >= 0 && column < len(b.reader.columns) && !b.reader.repeated[column]
}

// Digits fills into, of length Len, with a column that [Reader.Digits] reads.
func (b *Block) Digits(column int, into []int64) bool {
	if !b.has(column) {
		return false
	}
	text, starts, width := b.text, b.starts[column:], b.source.padded
	for row := range into {
		written := text[starts[row*width] : starts[row*width+1]-1]
		if len(written) == 1 && written[0]-'0' < 10 { // as most steps and actions are
			into[row] = int64(written[0] - '0')
			continue
		}
		n, ok := PlainNumber(written)
		if !ok {
			if n, ok = PlainNumber(bare(written)); !ok {
				return false
			}
		}
		into[row] = n
	}
	return true
}

// Floats fills into, of length Len, with a column of numbers.
func (b *Block) Floats(column int, into []float64) bool {
	return b.has(column) && b.reader.notations[column].mark != ',' &&
		convert(b, column, into, &b.floats, func(text []byte) (float64, bool) { return b.reader.plainFloat(column, text) })
}

// Codes fills into, of length Len, with what code makes of each cell's [Reader.Label],
// or of "" for an empty cell. Code is asked in the order of the rows, except about
// cells that memo recalls, so it must keep to any answer that it gives.
func (b *Block) Codes(column int, into []int64, memo *Memo[int64], code func(label string) (int64, bool)) bool {
	return b.has(column) && convert(b, column, into, memo, func(text []byte) (int64, bool) {
		if !utf8.Valid(text) {
			return 0, false
		}
		label, ok := b.reader.plainLabel(column, trim(text))
		if !ok {
			return 0, false
		}
		return code(label)
	})
}

// convert fills into with what parse makes of a column's cells, by way of memo.
func convert[T any](b *Block, column int, into []T, memo *Memo[T], parse func(text []byte) (T, bool)) (ok bool) {
	text, starts, width := b.text, b.starts[column:], b.source.padded
	var long []byte // the last cell that was too long for the memo, as an episode's id may be
	var ofLong T
	for row := range into {
		from := int(starts[row*width])
		n := int(starts[row*width+1]) - 1 - from
		if uint(n) > memoText {
			if written := text[from : from+n]; !bytes.Equal(written, long) {
				if ofLong, ok = parse(bare(written)); !ok {
					return false
				}
				long = written
			}
			into[row] = ofLong
			continue
		}
		key := keyOf(column, (*[memoText]byte)(text[from:from+memoText]), n)
		e := &memo.entries[key.slot()]
		if !key.equals(&e.key) {
			value, ok := parse(bare(text[from : from+n]))
			if !ok {
				return false
			}
			e.key, e.value = key, value
		}
		into[row] = e.value
	}
	return true
}
