package table

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

const blockBytes = 16 << 10 // with its numbers, a block stays in the processor's cache

// Each has the same value in all eight bytes of a word.
const (
	eachByte = 0x0101010101010101
	lowBits  = 0x7f * eachByte
	highBits = 0x80 * eachByte
)

// Block is some rows of delimited text as programs write it: a row to a line, and
// no quote or delimiter within a cell. Converting them a column at a time is several
// times as quick as a cell at a time. A block gives the values that the Reader would,
// or reports false; it has no errors, since Next can still read its rows.
type Block struct {
	reader *Reader
	source *delimited
	rows   int
	floats floatMemos // by the cell as written, where the Reader's are by its text

	// No uint16 is out of these arrays' range, so loops over cells check no bounds.
	text   [1<<16 + keyBytes]byte
	starts [1 << 16]uint16 // of each cell, row after row, and of what follows the last
}

// Peek returns the rows that come next as a block, or nil if they are not so plain.
// It leaves no current row, and the block lasts until the next Peek, Skip or Next.
func (r *Reader) Peek() *Block {
	d, ok := r.source.(*delimited)
	if !ok || d.endAtNotes || r.err != nil || len(r.ahead) > 0 || r.aheadErr != nil || d.delimiter == spaces || d.delimiter == noDelimiter {
		return nil
	}
	if r.current.cells = nil; r.block == nil {
		r.block = &Block{reader: r, source: d}
	}
	b := r.block
	next, _ := d.in.Peek(blockBytes) // an error comes back with the next row
	if b.split(b.text[:copy(b.text[:], next)]); b.rows == 0 || b.rows > min(r.limit.left, maxLines-d.lines) {
		return nil
	}
	return b
}

// split finds the cells of the rows before the first that is not plain.
func (b *Block) split(text []byte) {
	n := findStarts(&b.starts, text, b.source.delimiter)
	starts := b.starts[:n]
	width, rows := b.source.padded, 0
	for i := 0; i+width < n && text[starts[i+width]-1] == '\n'; i += width {
		if text[starts[i]]-'0' >= 10 { // the row may be blank, or a total
			if first := bare(text[starts[i] : starts[i+1]-1]); len(trim(first)) == 0 || isNamed(first, totals) || isNamed(first, summaries) {
				break
			}
		}
		rows++
	}
	starts = starts[:rows*width+1]
	text = text[:starts[rows*width]]
	if b.rows = rows; bytes.Count(text, []byte{'\n'}) != rows || !quotesEnclose(text, starts) {
		b.rows = 0
	}
}

// quotesEnclose reports whether the only quotes are pairs around whole cells.
func quotesEnclose(text []byte, starts []uint16) bool {
	quotes := bytes.Count(text, []byte{'"'})
	for i := 1; quotes > 0 && i < len(starts); i++ {
		if enclosed(text[starts[i-1] : starts[i]-1]) {
			quotes -= 2
		}
	}
	return quotes == 0
}

func enclosed(written []byte) bool {
	return len(written) >= 2 && written[0] == '"' && written[len(written)-1] == '"'
}

// bare returns the text of a block's cell, as a splitter would.
func bare(written []byte) []byte {
	if enclosed(written) {
		return written[1 : len(written)-1]
	}
	return trim(written)
}

// breaks returns a bit for each of eight bytes that is a line end or the delimiter,
// which fills pattern.
func breaks(text []byte, pattern uint64) uint64 {
	word := binary.LittleEndian.Uint64(text)
	// A sum carries into a byte's high bit unless the byte matched.
	low := word & lowBits
	ordinary := ((low^pattern)+lowBits)&((low^('\n'*eachByte))+lowBits) | word
	// The product gathers the eight high bits in its top byte.
	return (highBits &^ ordinary) * 0x0002040810204081 >> 56
}

// findStarts lists, after a 0, the places that follow a break, and counts them all.
func findStarts(starts *[1 << 16]uint16, text []byte, delimiter byte) int {
	n, p := uint16(1), uint64(delimiter)*eachByte
	for from := 0; from+64 <= len(text); from += 64 {
		t := (*[64]byte)(text[from:])
		found := breaks(t[:], p) | breaks(t[8:], p)<<8 | breaks(t[16:], p)<<16 | breaks(t[24:], p)<<24 |
			breaks(t[32:], p)<<32 | breaks(t[40:], p)<<40 | breaks(t[48:], p)<<48 | breaks(t[56:], p)<<56
		for ; found != 0; found &= found - 1 {
			starts[n] = uint16(from + 1 + bits.TrailingZeros64(found))
			n++
		}
	}
	return int(n)
}

// Len returns the number of rows.
func (b *Block) Len() int { return b.rows }

// Row returns the line of the first row. The others follow without a gap.
func (b *Block) Row() int { return b.source.lines + 1 }

// Skip moves the reader past the block.
func (b *Block) Skip() {
	_, _ = b.source.in.Discard(int(b.starts[b.rows*b.source.padded])) // they are in the buffer
	b.source.lines += b.rows
	b.reader.limit.left -= b.rows
	b.reader.current.row, b.rows = b.source.lines, 0
}
