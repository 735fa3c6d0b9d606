package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
)

var errNotNumber = errors.New("which is not a number")

// Empty reports whether the cell is empty, or the column is not in the table.
func (r *Reader) Empty(column int) bool {
	return !r.has(column) || r.current.cells[column].empty()
}

// Absent reports whether the cell is empty, or says that it has no value, as NaN and NA do.
func (r *Reader) Absent(column int) bool {
	if r.Empty(column) {
		return r.Err() == nil
	}
	c := r.current.cells[column]
	return c.typed && math.IsNaN(c.number) || absent.Match(trim(c.text))
}

// Text returns the cell as written, without quotes or the padding outside them.
func (r *Reader) Text(column int) string {
	if !r.has(column) {
		return ""
	}
	c := &r.current.cells[column]
	if c.typed {
		return string(appendFloat(nil, c.number))
	}
	return string(c.plain(c.text))
}

// Float returns the cell as a finite number. True and false are 1 and 0.
func (r *Reader) Float(column int) (float64, error) {
	if text := r.ready(column); len(text) > 0 && r.notations[column].mark != ',' {
		if value, ok := r.recallFloat(column, text); ok {
			return value, nil
		}
	}
	return r.anyFloat(column)
}

// anyFloat is Float for a cell of any format and notation.
func (r *Reader) anyFloat(column int) (float64, error) {
	if r.has(column) && r.current.cells[column].typed && !r.repeated[column] {
		if value := r.current.cells[column].number; value-value == 0 {
			return value, nil
		}
	}
	text, err := r.needed(column)
	if err != nil {
		return 0, err
	}
	if value, ok := r.plainFloat(column, text); ok {
		return value, nil
	}
	var n numeral
	if err := r.scan(&n, column, text); err != nil {
		return 0, r.cellError(column, err)
	}
	value, ok := n.float()
	if !ok {
		return 0, r.cellError(column, errors.New("which is too large"))
	}
	return value, nil
}

// Digits is a shortcut for the usual id or count: a cell of at most 18 digits,
// without a leading zero. Int and Label would give the same number. If it reports
// false the cell may still be one, so ask them.
func (r *Reader) Digits(column int) (n int64, ok bool) {
	return PlainNumber(r.ready(column))
}

// PlainNumber reads at most 18 digits without a leading zero.
func PlainNumber[T string | []byte](text T) (n int64, ok bool) {
	if len(text) == 0 || len(text) > 18 || len(text) > 1 && text[0] == '0' {
		return 0, false
	}
	for i := range len(text) {
		digit := text[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = 10*n + int64(digit)
	}
	return n, true
}

// Int returns the cell as a whole number, which may be written like 3.0.
func (r *Reader) Int(column int) (int64, error) {
	if n, ok := r.Digits(column); ok {
		return n, nil
	}
	text, err := r.needed(column)
	if err != nil {
		return 0, err
	}
	if !allDigits(text) {
		var n numeral
		if err := r.scan(&n, column, text); err != nil {
			return 0, r.cellError(column, err)
		}
		var whole bool
		if r.scratch, whole = n.appendInteger(r.scratch[:0]); !whole && n.exponent <= 20 {
			return 0, r.cellError(column, errors.New("which is not a whole number"))
		}
		text = r.scratch
	}
	value, err := strconv.ParseInt(string(text), 10, 64)
	if err != nil {
		return 0, r.cellError(column, errors.New("which is too large"))
	}
	return value, nil
}

var booleans = []struct {
	word  string
	value bool
}{
	{"0", false}, {"1", true}, {"false", false}, {"true", true}, {"no", false}, {"yes", true},
	{"f", false}, {"t", true}, {"n", false}, {"y", true},
}

// Bool returns a cell that is 0, 1, true, false, yes or no, in any case.
func (r *Reader) Bool(column int) (bool, error) {
	text, err := r.needed(column)
	if err != nil {
		return false, err
	}
	for _, b := range booleans {
		if len(text) == len(b.word) && bytes.EqualFold(text, []byte(b.word)) {
			return b.value, nil
		}
	}
	if value, err := r.Float(column); err == nil && (value == 0 || value == 1) {
		return value == 1, nil
	}
	return false, r.cellError(column, errors.New("but must be 0, 1, true, false, yes or no"))
}

// ready returns the cell's text if nothing need be loaded or refused first, and
// otherwise nil. Unlike needed, it is small enough to be inlined.
func (r *Reader) ready(column int) []byte {
	if uint(column) >= uint(len(r.repeated)) || r.repeated[column] || r.lazy != nil || column >= len(r.current.cells) || r.current.cells[column].typed {
		return nil
	}
	return r.current.cells[column].text
}

// has reports whether the cell is there to be read. A cell that cannot be loaded
// ends the table with an error, so that it never passes for an empty one.
func (r *Reader) has(column int) bool {
	if column < 0 || column >= len(r.columns) || r.current.cells == nil {
		return false
	}
	if r.lazy != nil {
		if err := r.lazy.load(column); err != nil {
			r.current.cells, r.err = nil, r.Errorf("%w", err)
			return false
		}
	}
	return true
}

// needed returns the trimmed text of a cell that must not be empty.
func (r *Reader) needed(column int) ([]byte, error) {
	if !r.has(column) {
		if err := r.Err(); err != nil {
			return nil, err
		}
		return nil, r.Errorf("there is no cell in column %d", column+1)
	}
	if r.repeated[column] {
		return nil, r.repeatedError(column)
	}
	c := &r.current.cells[column]
	if c.typed {
		r.notations[column].mark = '.'
		r.spelled = appendFloat(r.spelled[:0], c.number)
		return r.spelled, nil
	}
	text := trim(c.text)
	if len(text) == 0 {
		return nil, r.Errorf("%s is empty; fill it in or remove the row", r.subject(column))
	}
	return text, nil
}

// scan reads a numeral in the notation of its column.
func (r *Reader) scan(n *numeral, column int, text []byte) error {
	// Spreadsheets keep a number as text by writing '5 or ="5".
	if inner, ok := bytes.CutPrefix(text, []byte(`="`)); ok {
		text = bytes.TrimSuffix(inner, []byte(`"`))
	}
	if r.notations[column].mark == 0 { // among decimals, True is more likely a slip
		text = asDigit(text)
	}
	if n.scan(bytes.TrimPrefix(text, []byte("'"))) {
		return r.notations[column].resolve(n, r.current.row)
	}
	if value, err := strconv.ParseFloat(string(unguard(text)), 64); err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
		return errors.New("which is not a finite number")
	}
	return errNotNumber
}

func (r *Reader) cellError(column int, cause error) error {
	return r.Errorf("%s is %s, %w", r.subject(column), quote(r.Text(column)), cause)
}

// subject names a column at the start of a message.
func (r *Reader) subject(column int) string {
	name := r.columns[column]
	switch quoted := quote(name); {
	case name == "" && len(r.columns) == 1:
		return "the value"
	case name == "":
		return fmt.Sprintf("column %d", column+1)
	case quoted != `"`+name+`"`:
		return quoted
	}
	return name
}
