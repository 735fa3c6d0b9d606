package table

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"
)

// valueKinds is a set of the kinds of value that a column holds.
type valueKinds uint8

const (
	holdsInteger valueKinds = 1 << iota
	holdsLong               // an integer that a float64 would round
	holdsFloat
	holdsTruth
	holdsText
)

// A Copier carries a table's cells into a new one, of any format. It reads the table twice:
// [Copier.Survey] finds the type that suits all of a column's cells, and [Copier.Cells] converts them.
//
// From delimited text to delimited text a cell stays as it was typed. Only a decimal comma
// becomes a point, since the new file has commas between its cells.
type Copier struct {
	kinds     []valueKinds
	labels    []int
	delimited bool // the new table is
}

// NewCopier returns a Copier for r's columns. Text in those of the labels is never taken for a decimal.
func NewCopier(r *Reader, labels ...int) *Copier {
	return &Copier{kinds: make([]valueKinds, len(r.columns)), labels: labels}
}

// Survey takes note of r's current row.
func (c *Copier) Survey(r *Reader) error {
	for column, seen := range c.kinds {
		if !r.has(column) {
			return r.Err()
		}
		if seen&holdsText == 0 {
			_, kind := c.value(r, column)
			c.kinds[column] |= kind
		}
	}
	return nil
}

// value returns a cell in its narrowest type, or nil if it is missing or text.
func (c *Copier) value(r *Reader, column int) (any, valueKinds) {
	cell := &r.current.cells[column]
	text := cell.text
	switch {
	case cell.typed:
		return cell.number, holdsFloat
	case cell.literal && cell.quoted:
		return nil, holdsText
	case len(text) == 0:
		return nil, 0
	case allDigits(bytes.TrimPrefix(text, []byte("-"))):
		n, err := strconv.ParseInt(string(text), 10, 64)
		if err != nil || strconv.FormatInt(n, 10) != string(text) { // as 007 is not 7
			return nil, holdsText
		} else if n > 1<<53 || n < -1<<53 {
			return n, holdsLong
		}
		return n, holdsInteger
	case bytes.EqualFold(text, []byte("true")), bytes.EqualFold(text, []byte("false")):
		return len(text) == len("true"), holdsTruth
	case slices.Contains(c.labels, column):
		return nil, holdsText
	}
	var n numeral
	if n.scan(text) && spellsNumber(&n, text) && (!cell.quoted || n.mark != ',') && r.notations[column].resolve(&n, r.current.row) == nil {
		if x, ok := n.float(); ok {
			return x, holdsFloat
		}
	} else if absent.Match(text) {
		return nil, 0
	}
	return nil, holdsText
}

// kind returns the one kind that all of a column's cells can be.
func (c *Copier) kind(column int) valueKinds {
	switch c.kinds[column] {
	case holdsInteger, holdsLong, holdsInteger | holdsLong:
		return holdsInteger
	case holdsFloat, holdsFloat | holdsInteger:
		return holdsFloat
	case holdsTruth:
		return holdsTruth
	}
	return holdsText
}

// Create starts the new table, with r's columns and then more.
func (c *Copier) Create(path string, r *Reader, more ...string) (*Writer, error) {
	w, err := Create(path, slices.Concat(r.columns, more)...)
	if err != nil {
		return nil, err
	}
	_, c.delimited = w.sink.(*delimitedSink)
	if sink, ok := w.sink.(*parquetSink); ok { // whose first rows may not show a column's type
		stored := map[valueKinds]parquet.Kind{holdsInteger: parquet.Int64, holdsFloat: parquet.Double, holdsTruth: parquet.Boolean, holdsText: parquet.ByteArray}
		for column := range c.kinds {
			sink.setKind(column, stored[c.kind(column)])
		}
	}
	return w, nil
}

// Cells appends r's current row, as [Writer.Write] takes it.
func (c *Copier) Cells(into []any, r *Reader) ([]any, error) {
	for column := range c.kinds {
		if !r.has(column) {
			return nil, r.Err()
		}
		cell, kind := &r.current.cells[column], c.kind(column)
		asTyped := c.delimited && !cell.literal && (kind != holdsFloat || r.notations[column].mark != ',')
		var value any
		if kind != holdsText && !asTyped {
			value, _ = c.value(r, column)
		} else if cell.typed || len(cell.text) > 0 || cell.literal && cell.quoted {
			value = r.Text(column)
		}
		if n, ok := value.(int64); ok && kind == holdsFloat {
			value = float64(n)
		}
		into = append(into, value)
	}
	return into, nil
}

// Replay is a stream that has been kept, so that its table can be read again and again.
type Replay struct {
	spool spool
	name  string
}

// NewReplay reads all of a stream, which messages call name. The caller closes the result.
func NewReplay(stream io.Reader, name string) (*Replay, error) {
	r := &Replay{name: name}
	if _, err := io.Copy(&r.spool, stream); err != nil {
		return nil, errors.Join(rowError(name, 0, err), r.Close())
	}
	return r, nil
}

// Open reads the table from its start.
func (r *Replay) Open(options Options) (*Reader, error) {
	return options.Read(r.spool.contents(), r.name)
}

// Close removes any temporary copy.
func (r *Replay) Close() error { return r.spool.Close() }
