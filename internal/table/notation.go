package table

import "fmt"

// notation is what a column has shown about how it writes numbers. It settles
// whether 1,234 and 1.234 are a little over one or over a thousand.
type notation struct {
	mark    byte // the column's decimal mark, or 0 while unknown
	row     int  // where mark was seen
	grouped bool // some number has thousands separators beyond doubt
	assumed byte // the decimal mark to take while mark is unknown, or 0 for neither
}

func (t *notation) observe(n *numeral, row int) {
	if n.doubtful || n.mark == 0 {
		return
	}
	if t.mark == 0 {
		t.mark, t.row = n.mark, row
	}
	t.grouped = t.grouped || n.grouped && n.mark == t.mark
}

// resolve settles a doubtful numeral, or says why it cannot be read.
func (t *notation) resolve(n *numeral, row int) error {
	t.observe(n, row)
	switch {
	case n.mark == 0 || n.mark == t.mark:
	case !n.doubtful:
		return fmt.Errorf("but row %d has %q as its decimal mark; use one decimal mark in a column", t.row, string(t.mark))
	case t.mark == 0 && n.mark == t.assumed:
		t.mark, t.row = n.mark, row
	case t.grouped:
		n.decimals = 0
	default:
		whole, decimals := n.digits[:len(n.digits)-4], n.digits[len(n.digits)-3:]
		return fmt.Errorf("which is ambiguous: write %s%s if %q separates thousands, or %s0 if it is the decimal mark",
			whole, decimals, string(n.mark), n.digits)
	}
	return nil
}

// learnNotations reads each column's notation from the first rows. A column
// that shows no decimal mark takes that of the others, if they agree. Failing
// that it takes the point, unless the file is of a kind that has decimal commas.
func learnNotations(columns int, rows []record, commaLikely bool) []notation {
	notations := make([]notation, columns)
	var n numeral
	for _, r := range rows {
		for i := range notations {
			if n.scan(trim(r.cells[i].text)) {
				notations[i].observe(&n, r.row)
			}
		}
	}
	var points, commas bool
	for _, t := range notations {
		points, commas = points || t.mark == '.', commas || t.mark == ','
	}
	var assumed byte
	switch {
	case commas && !points:
		assumed = ','
	case !commas && (points || !commaLikely):
		assumed = '.'
	}
	for i := range notations {
		notations[i].assumed = assumed
	}
	return notations
}
