package table

import (
	"bytes"
	"encoding/binary"
	"unicode/utf8"
)

func (b *Block) has(column int) bool {
	return column >= 0 && column < len(b.reader.columns) && !b.reader.repeated[column]
}

// written returns a cell with any quotes and padding.
func (b *Block) written(row, column int) []byte {
	i := row*b.source.padded + column
	return b.text[b.starts[i] : b.starts[i+1]-1]
}

// Digits fills into, of length Len, with a column that [Reader.Digits] reads.
func (b *Block) Digits(column int, into []int64) bool {
	if !b.has(column) {
		return false
	}
	for row := 0; ; row++ {
		if row = b.shortDigits(column, into, row); row == len(into) {
			return true
		}
		var ok bool
		if into[row], ok = PlainNumber(bare(b.written(row, column))); !ok {
			return false
		}
	}
}

// shortDigits fills into from a row on, and returns the first row that is not a plain
// number of at most eight digits. It takes them as one word, since a loop over so few
// spends its time in mispredicted branches.
func (b *Block) shortDigits(column int, into []int64, row int) int {
	width := uint16(b.source.padded)
	for i := uint16(row)*width + uint16(column); uint(row) < uint(len(into)); row, i = row+1, i+width {
		from := int(b.starts[i])
		n := uint(int(b.starts[i+1]) - 1 - from)
		digits := binary.LittleEndian.Uint64(b.text[from:from+8]) ^ '0'*eachByte
		if n-1 >= 8 || n > 1 && byte(digits) == 0 {
			break
		}
		digits <<= (64 - 8*n) % 64 // which puts zeros before them
		if (digits|(digits+(0x80-10)*eachByte))&highBits != 0 {
			break
		}
		// Each product joins neighbours: into pairs of digits, then fours, then all eight.
		digits = digits * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
		digits = digits * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
		into[row] = int64(digits * (10000<<32 + 1) >> 32)
	}
	return row
}

// Floats fills into, of length Len, with a column of numbers.
func (b *Block) Floats(column int, into []float64) bool {
	return b.has(column) && b.reader.notations[column].mark != ',' &&
		convert(b, column, into, b.floats.of(&b.reader.notations[column]), func(text []byte) (float64, bool) { return b.reader.plainFloat(column, text) })
}

// Codes fills into, of length Len, with what code makes of each cell's [Reader.Label],
// or of "" for an empty cell. Code is asked in the order of the rows, except about
// cells that memo recalls, so it must keep to any answer that it gives. A memo
// serves one column.
func Codes[T any](b *Block, column int, into []T, memo *Memo[T], code func(label string) (T, bool)) bool {
	return b.has(column) && convert(b, column, into, memo, func(text []byte) (none T, _ bool) {
		if !utf8.Valid(text) {
			return none, false
		}
		label, ok := b.reader.plainLabel(column, trim(text))
		if !ok {
			return none, false
		}
		return code(label)
	})
}

// convert fills into with what parse makes of a column's cells, by way of memo.
func convert[T any](b *Block, column int, into []T, memo *Memo[T], parse func(text []byte) (T, bool)) (ok bool) {
	var last []byte // spares parsing a run of cells too long for the memo, as episodes' ids may be
	var value T
	for row := 0; ; row++ {
		if row = recall(b, column, into, row, memo); row == len(into) {
			return true
		}
		written := b.written(row, column)
		if last == nil || !bytes.Equal(written, last) {
			if value, ok = parse(bare(written)); !ok {
				return false
			}
		}
		if into[row], last = value, written; len(written) <= memoText {
			memo.keep(keyOf((*[keyBytes]byte)(written[:keyBytes]), len(written)), value)
		}
	}
}

// recall fills into from a row on, and returns the first row that memo does not have.
// Its loop calls nothing, so that its variables stay in registers.
func recall[T any](b *Block, column int, into []T, row int, memo *Memo[T]) int {
	width := uint16(b.source.padded)
	for i := uint16(row)*width + uint16(column); uint(row) < uint(len(into)); row, i = row+1, i+width {
		from := int(b.starts[i])
		n := int(b.starts[i+1]) - 1 - from
		if uint(n) > memoText {
			break
		}
		key := keyOf((*[keyBytes]byte)(b.text[from:from+keyBytes]), n)
		slot := key.slot()
		e := &memo.entries[slot]
		if !key.equals(&e.key) {
			if e = &memo.entries[slot^1]; !key.equals(&e.key) {
				break
			}
		}
		into[row] = e.value
	}
	return row
}
