package table

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// maxInterned bounds the bytes spent on labels that never repeat.
const maxInterned = 32 << 20

// Label returns the cell as an id or a name, in a form that does not depend on
// how the file was saved: trimmed, and with 3.0 as 3. Leading zeros are kept, so
// 007 is not 7. A label that has been seen before costs no allocation.
func (r *Reader) Label(column int) (string, error) {
	text, err := r.needed(column)
	if err != nil {
		return "", err
	}
	label, err := r.label(column, &r.current.cells[column], text, &r.notations[column])
	if err != nil {
		return "", r.cellError(column, err)
	}
	return label, nil
}

// plainLabel is Label for the trimmed text of a delimited cell, if that tells nothing
// new about the column's notation. An empty cell is "".
func (r *Reader) plainLabel(column int, text []byte) (string, bool) {
	if len(text) == 0 {
		return "", true
	}
	notation := r.notations[column]
	label, err := r.label(column, &cell{}, text, &notation)
	if notation != r.notations[column] {
		delete(r.labels[column], string(text)) // so that Label learns from it, in its turn
		return "", false
	}
	return label, err == nil
}

// label converts the trimmed text of c, in a notation that it may add to.
func (r *Reader) label(column int, c *cell, text []byte, notation *notation) (string, error) {
	if label, ok := r.labels[column][string(text)]; ok {
		return label, nil
	}
	written := string(text)
	label := written
	var n numeral
	switch {
	case allDigits(text):
	case n.scan(text) && spellsNumber(&n, text):
		// Labels such as 1,2 and 1.2 may be mixed; only doubt is an error.
		if err := notation.resolve(&n, r.current.row); err != nil && n.doubtful {
			return "", err
		}
		if digits, whole := n.appendInteger(nil); whole {
			label = string(digits)
		}
	default:
		label = norm.NFC.String(string(c.plain(text)))
	}
	if r.interned += 2*len(written) + 64; r.interned > maxInterned {
		clear(r.labels)
		r.interned = 0
	}
	if r.labels[column] == nil {
		r.labels[column] = make(map[string]string)
	}
	r.labels[column][written] = label
	return label, nil
}

// spellsNumber tells a number from a code that only parses as one, such as 01.0,
// 12e3, (1), +1 or the pair "1 100".
func spellsNumber(n *numeral, text []byte) bool {
	padded := len(n.digits) > 1 && n.digits[0] == '0' && allDigits(n.digits[1:2])
	e := bytes.IndexAny(text, "eE")
	hash := e >= 0 && n.mark == 0 && allDigits(text[e+1:])
	return !n.unit && !padded && !hash && text[0] != '+' && bytes.IndexByte(text, ' ') < 0
}

// SortLabels sorts by value if all the labels are integers, and otherwise as text.
func SortLabels(labels []string) {
	for _, label := range labels {
		if !allDigits([]byte(strings.TrimPrefix(label, "-"))) {
			slices.Sort(labels)
			return
		}
	}
	slices.SortFunc(labels, func(a, b string) int {
		x, y := strings.TrimLeft(a, "-0"), strings.TrimLeft(b, "-0")
		switch negativeA, negativeB := a[0] == '-', b[0] == '-'; {
		case negativeA && negativeB:
			x, y = y, x
		case negativeA:
			return -1
		case negativeB:
			return 1
		}
		return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y), cmp.Compare(a, b))
	})
}
