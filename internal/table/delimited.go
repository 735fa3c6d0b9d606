package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// delimited is the source for CSV and its relatives.
type delimited struct {
	splitter
	columns []string
	padded  int // cells in the header, with the empty ones at its end
}

// openDelimited finds the layout of r and stops before the first row of data.
func openDelimited(r io.Reader, name string, want []string) (*delimited, error) {
	text, err := decode(r, maxDecompressed)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	in := bufio.NewReaderSize(text, maxLine)
	head, err := in.Peek(maxLine)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	l := sniff(head, want)
	switch {
	case l.header < 0 && l.err != nil && (len(l.records) == 0 || !l.lone()):
		return nil, rowError(name, l.errRow, l.err)
	case len(l.records) == 0:
		return nil, fmt.Errorf("%s is empty", name)
	case l.header < 0 && !l.lone():
		return nil, rowError(name, l.records[0].row,
			errors.New("the table has several columns and no header; add a first row that names them"))
	}

	d := &delimited{splitter: splitter{in: in, delimiter: l.delimiter}, columns: []string{""}, padded: 1}
	first := l.records[max(l.header, 0)]
	for d.lines < first.row-1 {
		if _, err := d.readLine(); err != nil {
			return nil, rowError(name, d.lines+1, err)
		}
	}
	if l.header >= 0 {
		if err := d.split(); err != nil {
			return nil, rowError(name, d.start, err)
		}
		d.columns, d.padded = make([]string, max(extent(d.cells), 1)), len(d.cells)
		for i := range d.columns {
			d.columns[i] = string(unguard(trim(d.cells[i].text)))
		}
	}
	return d, nil
}

func (d *delimited) next() (record, error) {
	for {
		if err := d.split(); err != nil {
			return record{row: d.start}, err
		}
		if blank(d.cells) {
			continue
		}
		n, width := len(d.cells), len(d.columns)
		if n == d.padded || n >= width && extent(d.cells) <= width {
			return record{d.start, d.cells}, nil
		}
		hint := ""
		if n > width && d.delimiter == ',' {
			hint = "; put quotes around a cell that holds a comma"
		}
		return record{row: d.start}, fmt.Errorf("the header has %d columns but this row has %d%s", width, n, hint)
	}
}
