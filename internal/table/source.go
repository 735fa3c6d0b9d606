package table

import (
	"bytes"
	"slices"
)

// source is a file format. Reader adds all that formats have in common: column
// lookup, conversion of cells and error messages.
type source interface {
	// next returns the next row, with at least one cell for each column, or
	// io.EOF. The cells last until the next call. The row's number is set
	// with an error too.
	next() (record, error)
}

// lazySource is a source whose cells are filled in only when they are asked for.
type lazySource interface {
	load(column int) error
}

// record is a row and the number that messages give it.
type record struct {
	row   int
	cells []cell
}

// cell is a value as its format gives it. A missing value is the zero cell.
type cell struct {
	text    []byte  // UTF-8, trimmed unless quoted
	number  float64 // the value, if typed
	typed   bool    // the format stores a float, so there is no text to parse
	quoted  bool    // in a format with types, it is a string
	literal bool    // the format has no guard against formulas to remove
}

// plain returns text from the cell without the guard against formulas.
func (c *cell) plain(text []byte) []byte {
	if c.literal {
		return text
	}
	return unguard(text)
}

func (c *cell) empty() bool { return !c.typed && len(trim(c.text)) == 0 }

func (r record) clone() record {
	r.cells = slices.Clone(r.cells)
	for i := range r.cells {
		r.cells[i].text = bytes.Clone(r.cells[i].text)
	}
	return r
}
