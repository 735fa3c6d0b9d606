// Package table reads and writes the project's tables.
//
// A Reader streams delimited text as people save it, workbooks, JSON and Parquet: it
// finds the format, compression, encoding, delimiter, header and decimal mark by
// itself. What could be read in two ways is an error that names the row, and only
// empty rows and the title above the header are passed over. A Writer replaces a
// file atomically.
package table

import (
	"errors"
	"fmt"
	"io"
)

// A Reader looks this far ahead to learn what the columns hold.
const (
	aheadRows  = 1000
	aheadBytes = 4 << 20
)

// Reader reads a table one row at a time. The methods that read a cell take a
// column's index, and refer to the row that Next last reached.
type Reader struct {
	name    string
	columns []string
	source  source
	lazy    lazySource // the source again, if it is lazy
	closers []io.Closer

	ahead    []record // read from source, and not yet reached
	aheadErr error    // what followed them
	aheadRow int      // and where
	current  record
	err      error

	limit     rowLimit
	knownRows int64 // in all, or 0 if the format does not tell

	folded    map[string][]int // the columns of each folded name
	parts     map[string][]int // and of each level's, in a header of several rows
	numeric   []int
	notations []notation
	labels    []map[string]string
	interned  int    // bytes in labels
	repeated  []bool // the column shares its name with another

	block            *Block
	floats           floatMemos
	scratch, spelled []byte // reused in converting cells
}

func bareReader(s source, name string, columns []string) *Reader {
	return &Reader{
		name: name, columns: columns, source: s, limit: noRowLimit, folded: foldedNames(columns), parts: tupleParts(columns),
		labels: make([]map[string]string, len(columns)), repeated: repeatedNames(columns),
	}
}

// newReader reads ahead, to learn what the columns hold.
func newReader(s source, name string, columns []string, commaLikely bool) *Reader {
	r := bareReader(s, name, columns)
	for size := 0; len(r.ahead) < aheadRows && size < aheadBytes; {
		next, err := s.next()
		if err != nil {
			r.aheadErr, r.aheadRow = err, next.row
			break
		}
		r.ahead = append(r.ahead, next.clone())
		for _, c := range next.cells {
			size += len(c.text) + 16
		}
	}
	r.numeric = numericColumns(columns, r.ahead)
	r.notations = learnNotations(len(columns), r.ahead, commaLikely)
	return r
}

// Next advances to the next row. When it returns false, check Err.
func (r *Reader) Next() bool {
	var next record
	switch {
	case r.err != nil:
		return false
	case len(r.ahead) > 0:
		next, r.ahead = r.ahead[0], r.ahead[1:]
	case r.aheadErr != nil:
		next.row, r.err = r.aheadRow, r.aheadErr
	default:
		next, r.err = r.source.next()
	}
	if r.err == nil && r.limit.left <= 0 {
		r.current.cells, r.err = nil, rowError(r.name, 0, r.limit.err)
		return false
	}
	if r.err == nil {
		r.current = next
		r.limit.left--
		return true
	}
	r.current.cells = nil
	if !errors.Is(r.err, io.EOF) {
		r.current.row, r.err = next.row, rowError(r.name, next.row, r.err)
	}
	return false
}

// Err returns the error that stopped Next, or nil at the end of the table.
func (r *Reader) Err() error {
	if errors.Is(r.err, io.EOF) {
		return nil
	}
	return r.err
}

// Close closes the file, if Open opened one, and any temporary copy of a stream.
func (r *Reader) Close() (err error) {
	for _, closer := range r.closers {
		err = errors.Join(err, closer.Close())
	}
	r.closers = nil
	return err
}

// Name returns what messages call the table.
func (r *Reader) Name() string { return r.name }

// Row returns the line on which the current row starts, counting from 1 at the
// top of the file, or in Parquet the row's number from 1. It is 0 before the first row.
func (r *Reader) Row() int { return r.current.row }

// Errorf returns an error that begins with the table's name and current row.
func (r *Reader) Errorf(format string, args ...any) error {
	return rowError(r.name, r.Row(), fmt.Errorf(format, args...))
}

func rowError(name string, row int, err error) error {
	if row == 0 {
		return fmt.Errorf("%s: %w", name, err)
	}
	return fmt.Errorf("%s row %d: %w", name, row, err)
}
