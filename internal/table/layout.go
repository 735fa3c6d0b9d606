package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
)

// layoutRows is how many rows decide the delimiter and the header.
const layoutRows = 200

// layout is the start of a file as it reads with one delimiter.
type layout struct {
	delimiter byte
	records   []record // without empty rows
	width     int      // of a typical row of data
	header    int      // index in records, or -1
	levels    []record // of a header that has several rows, and ends at header
	index     string   // the first column's name in such a header
	sheet     bool     // it is from a workbook
	err       error    // what cut records short
	errRow    int
}

var sepLine = regexp.MustCompile(`^"?(?i:sep)=([\t ,;|:^~])"?[\t ,;]*\n`)

// sniff chooses the delimiter under which the start of a file is most like a table.
func sniff(head []byte, want []string) layout {
	if m := sepLine.FindSubmatch(head); m != nil {
		return readLayout(head, m[1][0], 1, want)
	}
	lone := readLayout(head, noDelimiter, 0, want)
	numbers := lone.share(func(r record) bool { return isNumber(r.cells[0]) })
	best, bestFit := lone, 0.0
	// The comma comes late because files with other delimiters use it in numbers.
	for _, delimiter := range []byte{'\t', ';', '|', ',', spaces} {
		if bytes.IndexByte(head, delimiter) < 0 {
			continue
		}
		l := readLayout(head, delimiter, 0, want)
		fit := l.fit()
		switch delimiter {
		case ',': // it may be the decimal mark of a lone column
			named := lone.header >= 0 && bytes.IndexByte(lone.records[lone.header].cells[0].text, ',') >= 0
			if numbers > 0.5 && !named && (l.header < 0 || l.matches(want) <= lone.matches(want) && fit < 1) {
				continue
			}
		case spaces: // they may be within a name, a date or a number
			hasNumber := func(r record) bool { return slices.ContainsFunc(r.cells, isNumber) }
			if bestFit > 0 || numbers >= 0.5 || l.share(hasNumber) <= 0.5 || l.header < 0 && l.lone() {
				continue
			}
		}
		// A rarer delimiter within quoted text may divide each row alike, though not the header.
		wider := fit > 0 && fit == bestFit && l.header >= 0 && l.header < best.header && l.width > best.width
		if fit > bestFit || wider {
			best, bestFit = l, fit
		}
	}
	return best
}

func readLayout(head []byte, delimiter byte, skip int, want []string) layout {
	l := layout{delimiter: delimiter, header: -1}
	s := splitter{in: bufio.NewReaderSize(bytes.NewReader(head), min(len(head)+1, maxLine)), delimiter: delimiter}
	for len(l.records) < layoutRows {
		if err := s.split(); err != nil {
			if !errors.Is(err, io.EOF) {
				l.err, l.errRow = err, s.start
			}
			break
		}
		if s.start > skip && !blank(s.cells) {
			l.records = append(l.records, record{s.start, s.cells}.clone())
		}
	}
	if len(l.records) == 0 {
		return l
	}
	l.records = l.firstTable(want)
	var widths []int
	for _, r := range l.records[len(l.records)/2:] {
		widths = append(widths, extent(r.cells))
	}
	slices.Sort(widths)
	l.width = max(widths[len(widths)/2], 1)
	l.header = l.findHeader(want)
	l.levels, l.index = l.findLevels()
	return l
}

func (l *layout) lone() bool { return l.width == 1 }

// share is the fraction of the rows below the header that pass a test.
func (l *layout) share(test func(record) bool) float64 {
	body, n := l.records[l.header+1:], 0
	for _, r := range body {
		if test(r) {
			n++
		}
	}
	return float64(n) / float64(max(len(body), 1))
}

// fit is 0 if the delimiter does not divide the file, and 1 if it divides every
// row as it does the header. A poor fit still beats none, so that ragged rows
// and a missing header are reported as such.
func (l *layout) fit() float64 {
	const poor = 1e-3
	divided := l.share(func(r record) bool { return len(r.cells) > 1 })
	switch {
	case errors.Is(l.err, errManyColumns) && l.header < 0:
		return poor
	case l.header < 0 || len(l.records[l.header].cells) == 1 && l.levels == nil:
		if divided > 0.5 {
			return poor
		}
		return 0
	case l.header == len(l.records)-1:
		return 2 * poor
	case divided == 0:
		return 0
	}
	header := l.records[l.header].cells
	if l.levels != nil {
		header = l.levels[len(l.levels)-1].cells
	}
	return max(2*poor, l.share(func(r record) bool {
		return len(r.cells) == len(header) || len(r.cells) > 1 && extent(r.cells) == extent(header)
	}))
}

func (l *layout) matches(want []string) int {
	if l.header < 0 {
		return 0
	}
	return matches(l.records[l.header], want)
}
