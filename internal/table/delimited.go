package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// delimited is the source for CSV and its relatives.
type delimited struct {
	splitter
	columns []string
	padded  int // cells in the header, with the empty ones at its end

	started bool // a row has been read
	keyed   bool // the first row began with a number or a date
	marked  bool // or as a note does

	sheet      bool // no cell can have slipped to another column, so those beside the table are harmless
	endAtNotes bool
	labelRow   int // where the rows stopped beginning with a number or a date; -1 if they began so again
	notesRow   int
	skipped    int    // empty lines above the last row
	total      record // the last row, if it is named Total
}

// openDelimited finds the layout of in and stops before the first row of data.
func (o *opener) openDelimited(in *bufio.Reader, name string, find func(head []byte, want []string) layout) (*Reader, error) {
	head, err := in.Peek(maxLine)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	l := find(head, o.Want)
	switch {
	case l.header < 0 && l.err != nil && (len(l.records) == 0 || !l.lone()):
		return nil, rowError(name, l.errRow, l.err)
	case len(l.records) == 0:
		return nil, fmt.Errorf("%s is empty", name)
	case l.header < 0 && !l.lone():
		return nil, rowError(name, l.records[0].row,
			errors.New("the table has several columns and no header; add a first row that names them"))
	}

	d := &delimited{splitter: splitter{in: in, delimiter: l.delimiter}, columns: []string{""}, padded: 1, endAtNotes: o.EndAtNotes, sheet: l.sheet}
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
		if l.delimiter == spaces && len(d.cells) > l.width && string(d.cells[0].text) == "#" {
			d.cells = d.cells[1:] // as NumPy writes a header
		}
		d.columns, d.padded = make([]string, max(extent(d.cells), 1)), len(d.cells)
		for i := range d.columns {
			d.columns[i] = string(unguard(trim(d.cells[i].text)))
		}
	}
	var parts map[string][]int
	if l.levels != nil {
		d.columns, parts = joinLevels(l.levels, l.index)
		d.padded = len(l.levels[len(l.levels)-1].cells)
	}
	r := newReader(d, name, d.columns, d.delimiter == ';')
	r.parts = parts
	return r, nil
}

func (d *delimited) next() (record, error) {
	for skipped := 0; ; skipped++ {
		if err := d.split(); err != nil {
			return record{row: d.start}, err
		}
		if blank(d.cells) {
			continue
		}
		if d.endAtNotes && d.started && d.atNotes(skipped > d.skipped) {
			if d.total.cells != nil {
				return d.total, summaryError(d.total)
			}
			d.notesRow = d.start
			return record{row: d.start}, io.EOF
		}
		d.skipped, d.total.cells = skipped, nil
		n, width := len(d.cells), len(d.columns)
		if d.sheet && n > width && d.cells[width].empty() {
			if n, d.cells = width, d.cells[:width]; extent(d.cells) == 0 {
				continue
			}
		}
		if n == d.padded || n >= width && extent(d.cells) <= width {
			return d.unlessTotal(record{d.start, d.cells})
		}
		if isFence(d.cells[0].text) {
			return record{row: d.start}, errFence
		}
		hint := ""
		if n > width && d.delimiter == ',' {
			hint = "; put quotes around a cell that holds a comma"
		}
		return record{row: d.start}, fmt.Errorf("the header has %d columns but this row has %d%s", width, n, hint)
	}
}

var (
	totals    = []string{"total", "totals", "grand total"}
	summaries = []string{"sum", "subtotal", "average", "mean"}
)

// isNamed reports whether a cell is one of the words, which a colon may follow.
func isNamed(text []byte, words []string) bool {
	name := bytes.TrimSuffix(text, []byte(":"))
	return slices.ContainsFunc(words, func(word string) bool { return len(word) == len(name) && bytes.EqualFold(name, []byte(word)) })
}

// unlessTotal refuses a spreadsheet's row of totals, which would pass for data:
// one named so among dates or numbers, or a last row named Total among names.
func (d *delimited) unlessTotal(r record) (record, error) {
	if !d.started {
		d.started, d.keyed, d.marked = true, isValue(r.cells[0]), isMarked(r.cells)
		return r, nil
	}
	name := r.cells[0].text
	if len(name) > 0 && name[0] < 'A' {
		if d.labelRow > 0 {
			d.labelRow = -1
		}
	} else if d.keyed && d.labelRow == 0 && len(d.columns) > 1 {
		d.labelRow = r.row
	}
	if len(name) == 0 || name[0] < 'A' {
		return r, nil
	}
	total := isNamed(name, totals)
	if d.keyed {
		total = total || isNamed(name, summaries)
	} else if total {
		r = r.clone()
		d.total = r
		rest, _ := d.in.Peek(4096) // an error comes back with the next row
		total = len(bytes.Trim(rest, "\n\t ,;|")) == 0
	}
	if total {
		return r, summaryError(r)
	}
	return r, nil
}

func summaryError(r record) error {
	return fmt.Errorf("%s looks like a summary of the other rows; remove the row, or rename it if it is data", quote(string(r.cells[0].text)))
}
