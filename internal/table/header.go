package table

import (
	"bytes"
	"regexp"
	"slices"
)

// findHeader returns the index of the header in l.records, or -1. What lies
// above it is a title, so it is never sought below the first row of data.
func (l *layout) findHeader(want []string) int {
	from := l.skipNotes(want)
	data := from
	for data < len(l.records) && !l.isData(data) {
		data++
	}

	best, most := -1, 0
	for i := from; i < min(data+1, len(l.records)); i++ {
		r := l.records[i]
		if n := matches(r, want); n > most && (l.lone() || extent(r.cells) > 1) ||
			n == most && n > 0 && i < data && filled(r) > filled(l.records[best]) {
			best, most = i, n
		}
	}
	if best >= 0 {
		return best
	}
	if l.lone() && data < len(l.records) {
		return data - 1
	}

	// Take the first full row of words, unless it is a comment or an empty row
	// sets it apart from another.
	for i := from; i < data; i++ {
		r := l.records[i]
		if filled(r) >= l.width && (best < 0 || isComment(l.records[best]) ||
			data < len(l.records) && (l.gapAbove(i) || filled(r) > filled(l.records[best]))) {
			best = i
		}
	}
	if best >= 0 {
		return best
	}
	// The rows are wider than any header, which reading them will report.
	for i := data - 1; i >= from; i-- {
		if cells := l.records[i].cells; extent(cells) > 1 && !slices.ContainsFunc(cells, isValue) {
			return i
		}
	}
	if data < len(l.records) && l.namesWithNumbers(data) {
		return data
	}
	return -1
}

// skipNotes passes over opening lines such as "Seed,42", where an empty row or
// a wanted name shows that the header is still to come.
func (l *layout) skipNotes(want []string) int {
	if l.lone() {
		return 0
	}
	named := false // an earlier row may be the header
	for i, r := range l.records {
		switch {
		case filled(r) >= l.width && !slices.ContainsFunc(r.cells, isValue):
			if matches(r, want) > 0 || l.gapAbove(i) && !named {
				return i
			}
			named = named || !slices.ContainsFunc(l.records[0].cells, isValue)
		case isValue(r.cells[0]) && extent(r.cells) > 1, filled(r) > 2 && l.isData(i), matches(r, want) > 0:
			return 0
		}
	}
	return 0
}

// isData reports whether a row holds values and is too wide for a title.
func (l *layout) isData(i int) bool {
	r := l.records[i]
	if l.lone() {
		c := r.cells[0]
		if isNumber(c) || isTruth(c.text) {
			return true
		}
		// What is empty or nearly a number is a faulty first row if it stands
		// where a header would, and else a part of the title.
		below := l.records[i+1:]
		word := slices.IndexFunc(below, func(r record) bool { return !isFaulty(r.cells[0]) || isNumber(r.cells[0]) })
		return isFaulty(c) && (word < 0 || isNumber(below[word].cells[0]))
	}
	return len(r.cells) >= l.width && 2*filled(r) > l.width && slices.ContainsFunc(r.cells, isValue)
}

// namesWithNumbers recognises headers such as "state,0,1" and ",0": an unnamed
// index, or a word above a value.
func (l *layout) namesWithNumbers(i int) bool {
	if i+1 == len(l.records) {
		return false
	}
	below := l.records[i+1].cells
	for j, c := range l.records[i].cells {
		if j < len(below) && !isValue(c) && (j == 0 || !c.empty()) && isValue(below[j]) {
			return true
		}
	}
	return false
}

func (l *layout) gapAbove(i int) bool { return i > 0 && l.records[i].row > l.records[i-1].row+1 }

// filled counts the cells that are not empty, and an unnamed index before them.
func filled(r record) int {
	n := 0
	for i, c := range r.cells {
		if i == 0 || !c.empty() {
			n++
		}
	}
	return n
}

// matches counts the wanted names in a row.
func matches(r record, want []string) int {
	n := 0
	for _, c := range r.cells {
		name := fold(string(c.text))
		if name != "" && slices.ContainsFunc(want, func(w string) bool { return fold(w) == name }) {
			n++
		}
	}
	return n
}

var (
	dateOrTime = regexp.MustCompile(`^\d+[-/.:]\d+[-/.:\d TZ+]*$`)
	mistyped   = regexp.MustCompile(`^[^\pL]*\d[^\pL]*\pL?[^\pL]*$|(^|\s)[-+−]?\d+[.,]\d`)
	absent     = regexp.MustCompile(`^(?i:nan|na|#?n/a|<na>|null|none)$`)
	missing    = regexp.MustCompile(`^(?i:[-+]?(nan|inf|infinity|∞)|na|n/a|n\.a\.|<na>|null|none|nil|missing|[-–—.?]|#n/a|#[a-z/0]+[!?])$`)
)

func isComment(r record) bool { return bytes.HasPrefix(r.cells[0].text, []byte("#")) }

// isMissing reports whether a cell is one of the words that stand in for a number.
func isMissing(c cell) bool {
	text := trim(c.text)
	return len(text) > 0 && bytes.IndexByte([]byte("nNiImM+-<#.?\xe2"), text[0]) >= 0 && missing.Match(text) // the first byte spares most matching
}

// isFaulty reports whether a cell is an attempt at a number, as "1.5x" is and
// "2024 returns" is not.
func isFaulty(c cell) bool { return c.empty() || isMissing(c) || mistyped.Match(c.text) }

func isNumber(c cell) bool {
	var n numeral
	return c.typed || n.scan(trim(c.text))
}

// isValue reports whether a cell looks more like data than like a name.
func isValue(c cell) bool {
	return isNumber(c) || isMissing(c) || len(c.text) > 0 && allDigits(c.text[:1]) && dateOrTime.Match(c.text)
}
