package table

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

const (
	blockBytes = 16 << 10 // with its numbers, a block stays in the processor's cache

	// MaxBlockRows bounds the length of a [Block].
	MaxBlockRows = blockBytes / 2
)

// Each has the same value in all eight bytes of a word.
const (
	eachByte = 0x0101010101010101
	lowBits  = 0x7f * eachByte
	highBits = 0x80 * eachByte
)

// Block is some rows of delimited text as programs write it: ASCII without quotes
// or padding, a row to a line. Converting them a column at a time takes half as
// long as a cell at a time. A block gives the values that the Reader would, or
// reports false; it has no errors, since Next can still read its rows.
type Block struct {
	reader *Reader
	source *delimited
	text   []byte
	starts []int32 // of each cell, row after row, and of what follows the last
	rows   int
}

// Peek returns the rows that come next as a block, or nil if they are not so plain.
// It leaves no current row, and the block lasts until the next Peek, Skip or Next.
func (r *Reader) Peek() *Block {
	d, ok := r.source.(*delimited)
	if !ok || r.err != nil || len(r.ahead) > 0 || r.aheadErr != nil || d.delimiter == spaces || d.delimiter == noDelimiter {
		return nil
	}
	b := &r.block
	b.reader, b.source, r.current.cells = r, d, nil
	b.text, _ = d.in.Peek(blockBytes) // an error comes back with the next row
	if b.split(); b.rows == 0 {
		return nil
	}
	return b
}

// split finds the cells of the rows before the first that is not plain.
func (b *Block) split() {
	if b.starts == nil {
		b.starts = make([]int32, blockBytes+1)
	}
	text, starts := b.text, b.starts
	n := findStarts(starts, text, b.source.delimiter)
	width, rows := b.source.padded, 0
	for i := 0; i+width < n; i += width {
		// A row that starts with a word may be a total, and one with no text blank.
		if text[starts[i+width]-1] != '\n' || text[starts[i]] >= 'A' || starts[i+1] == starts[i]+1 {
			break
		}
		rows++
	}
	if b.rows = rows; bytes.Count(text[:starts[rows*width]], []byte{b.source.delimiter}) != rows*(width-1) {
		b.rows = 0 // some other break is not a delimiter
	}
}

// breaks returns a bit for each of eight bytes that is the delimiter, which fills
// pattern, or is below '#' as line ends, spaces and quotes are, or is not ASCII.
func breaks(text []byte, pattern uint64) uint64 {
	word := binary.LittleEndian.Uint64(text)
	// A sum carries into a byte's high bit if the byte is large enough.
	low := word & lowBits
	ordinary := ((low ^ pattern) + lowBits) & (low + (0x80-'#')*eachByte) &^ word
	// The product gathers the eight high bits in its top byte.
	return (highBits &^ ordinary) * 0x0002040810204081 >> 56
}

// findStarts lists, after a 0, the places that follow a break, and counts them all.
func findStarts(starts []int32, text []byte, delimiter byte) (n int) {
	n, p := 1, uint64(delimiter)*eachByte
	for from := 0; from+64 <= len(text); from += 64 {
		t := (*[64]byte)(text[from:])
		found := breaks(t[:], p) | breaks(t[8:], p)<<8 | breaks(t[16:], p)<<16 | breaks(t[24:], p)<<24 |
			breaks(t[32:], p)<<32 | breaks(t[40:], p)<<40 | breaks(t[48:], p)<<48 | breaks(t[56:], p)<<56
		for ; found != 0; found &= found - 1 {
			starts[n] = int32(from + 1 + bits.TrailingZeros64(found))
			n++
		}
	}
	return n
}

// Len returns the number of rows.
func (b *Block) Len() int { return b.rows }

// Row returns the line of the first row. The others follow without a gap.
func (b *Block) Row() int { return b.source.lines + 1 }

// Skip moves the reader past the block.
func (b *Block) Skip() {
	_, _ = b.source.in.Discard(int(b.starts[b.rows*b.source.padded])) // they are in the buffer
	b.source.lines += b.rows
	b.reader.current.row, b.rows = b.source.lines, 0
}

func (b *Block) has(column int) bool {
	return column >= 0 && column < len(b.reader.columns) && !b.reader.repeated[column]
}

// Empty reports whether all of a column's cells are empty, or it is not in the table.
func (b *Block) Empty(column int) bool {
	if column < 0 || column >= len(b.reader.columns) {
		return true
	}
	for i, width := column, b.source.padded; i < b.rows*width; i += width {
		if b.starts[i+1] != b.starts[i]+1 {
			return false
		}
	}
	return true
}

// Digits fills into, of length Len, with a column that [PlainNumber] reads.
func (b *Block) Digits(column int, into []int64) bool {
	if !b.has(column) {
		return false
	}
	text, starts, width := b.text, b.starts[column:], b.source.padded
	for row := range into {
		cell := text[starts[row*width] : starts[row*width+1]-1]
		if len(cell) == 1 && cell[0]-'0' < 10 { // as most steps and actions are
			into[row] = int64(cell[0] - '0')
			continue
		}
		n, ok := PlainNumber(cell)
		if !ok {
			return false
		}
		into[row] = n
	}
	return true
}

// Floats fills into, of length Len, with a column of numbers.
func (b *Block) Floats(column int, into []float64) bool {
	if !b.has(column) || b.reader.notations[column].mark == ',' {
		return false
	}
	text, starts, width := b.text, b.starts[column:], b.source.padded
	memo, pointed := &b.reader.floats, b.reader.notations[column].mark == '.'
	for row := range into {
		x, ok := memo.parse(column, text[starts[row*width]:starts[row*width+1]-1], pointed)
		if !ok {
			return false
		}
		into[row] = x
	}
	return true
}
