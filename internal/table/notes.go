package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
)

var (
	noteMark = regexp.MustCompile(`^(?i:©|\(c\) |copyright\b|(data )?(sources?|notes?|disclaimer) ?:|[#*]+ *\pL)`)
	phrase   = regexp.MustCompile(`\pL{2}\S* +\S|\S +\pL{2}`)
)

// NotesRow returns the line of the notes or the second table that ended the table, or 0.
// It is known once Next has returned false. See [Options.EndAtNotes].
func (r *Reader) NotesRow() int {
	if d, ok := r.source.(*delimited); ok {
		return d.notesRow
	}
	return 0
}

// LabelRow returns the line from which the last rows begin with a word or an empty cell,
// though the table began with a number or a date, or 0. It is known once Next has returned false.
func (r *Reader) LabelRow() int {
	if d, ok := r.source.(*delimited); ok {
		return max(d.labelRow, 0)
	}
	return 0
}

func hasValue(cells []cell) bool { return slices.ContainsFunc(cells, isValue) }

// isMarked reports whether a row begins as only a note does.
func isMarked(cells []cell) bool {
	c := cells[0]
	return len(c.text) > 0 && bytes.IndexByte([]byte("\xc2(#*CcDdSsNn"), c.text[0]) >= 0 && noteMark.Match(c.text) && !isMissing(c)
}

// atNotes reports whether the row just split is the first below the table. A faulty row
// must not pass for that, so it has to stand out from the table, and no more of the
// table may follow. Gap says that empty lines set it apart.
func (d *delimited) atNotes(gap bool) bool {
	cells, width := d.cells, len(d.columns)
	marked := isMarked(cells) && !d.marked
	if lead := cells[0].text; !marked && !gap && (len(lead) == 0 || lead[0] < 'A' || !d.keyed && len(cells) >= width && extent(cells) > 1) {
		return false // as most rows are, so it is asked first
	}
	if !marked && (isValue(cells[0]) || !cells[0].empty() && width == 1 && isFaulty(cells[0]) || d.isHeader(cells)) {
		return false
	}
	prose := phrase.Match(cells[0].text)
	if !marked && (hasValue(cells) && (!gap || !prose || !d.keyed) || isFence(cells[0].text) || extent(cells) == 0) {
		return false
	}
	cells = record{cells: cells}.clone().cells // since looking below moves the buffer
	d.cells = cells
	words, header, more := d.lookBelow()
	switch {
	case !more:
		return marked || gap && (prose || width > 1) || prose && (d.keyed || len(cells) < width)
	case gap:
		return prose && !hasValue(cells) && !marked || words > 0 || width > 1 && extent(cells) > 1 && !hasValue(cells)
	}
	return header && (marked || extent(cells) == 1)
}

// isHeader reports whether a row repeats the header, as where files were joined.
func (d *delimited) isHeader(cells []cell) bool {
	return slices.EqualFunc(cells[:extent(cells)], d.columns, func(c cell, name string) bool { return string(c.text) == name })
}

// lookBelow counts the rows of words that come next. It says whether the last of them
// could be a header, and whether values follow.
func (d *delimited) lookBelow() (words int, header, more bool) {
	rest, _ := d.in.Peek(64 << 10) // an error comes back with the next row
	s := splitter{in: bufio.NewReaderSize(bytes.NewReader(rest), len(rest)+1), delimiter: d.delimiter}
	for words < layoutRows {
		if err := s.split(); err != nil {
			return words, header, !errors.Is(err, io.EOF) || len(rest) == 64<<10
		}
		if blank(s.cells) {
			continue
		}
		if hasValue(s.cells) && !isMarked(s.cells) {
			break
		}
		words, header = words+1, filled(record{cells: s.cells}) > 1 && len(d.columns) > 1
	}
	return words, header, true
}

// firstTable returns the records above any notes or second table, whose shape says
// nothing about the first. Rows of numbers above a wanted name are only a title.
func (l *layout) firstTable(want []string) []record {
	wanted := func(r record) bool { return matches(r, want) > 0 }
	run := 0 // of rows that hold numbers and are equally wide
	for i, r := range l.records {
		marked := isMarked(r.cells)
		if !marked && slices.ContainsFunc(r.cells, isNumber) {
			if run++; i > 0 && extent(r.cells) != extent(l.records[i-1].cells) {
				run = 1
			}
			continue
		}
		if run >= 2 && (marked || l.gapAbove(i) && !l.gapAbove(i-1) && !hasValue(r.cells)) {
			last := l.records[i-1].cells
			headed := i > run && extent(l.records[i-run-1].cells) == extent(last) && (marked || extent(r.cells) == 1)
			if (headed || isValue(last[0])) && (slices.ContainsFunc(l.records[:i], wanted) || !slices.ContainsFunc(l.records[i:], wanted)) {
				return l.records[:i]
			}
		}
		run = 0
	}
	return l.records
}
