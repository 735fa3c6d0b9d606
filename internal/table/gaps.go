package table

import "math"

// MeansAbsent reports whether a label says that there is no value, as in [Reader.Absent].
func MeansAbsent(label string) bool {
	return label == "" || len(label) <= len("#n/a") && absent.MatchString(label)
}

// isGap reports whether text is empty, or stands in for a number that is not known. An infinity is known.
func isGap(text []byte) bool {
	if text = trim(text); len(text) == 0 {
		return true
	}
	last := text[len(text)-1]
	return isMissing(cell{text: text}) && last|0x20 != 'f' && last|0x20 != 'y' && last != "∞"[2]
}

// FloatOrNaN is like Float, with NaN for a cell that is empty or has a stand-in such as NA or ?.
func (r *Reader) FloatOrNaN(column int) (float64, error) {
	if r.Gap(column) {
		return math.NaN(), nil
	}
	return r.Float(column)
}

// Gap reports whether FloatOrNaN gives NaN.
func (r *Reader) Gap(column int) bool {
	if !r.has(column) {
		return false
	}
	c := &r.current.cells[column]
	if c.typed {
		return math.IsNaN(c.number)
	}
	return isGap(c.text)
}

// A GapMemo serves [Block.FloatsOrNaN] for one column. The zero value is empty.
type GapMemo struct{ own *floatMemos }

// FloatsOrNaN fills into, of length Len, with what [Reader.FloatOrNaN] gives.
func (b *Block) FloatsOrNaN(column int, into []float64, memo *GapMemo) bool {
	if memo.own == nil {
		if b.Floats(column, into) { // whose memo all columns share, which keeps it in the cache
			return true
		}
		memo.own = new(floatMemos)
	}
	if !b.has(column) {
		return false
	}
	notation := &b.reader.notations[column]
	return notation.mark != ',' && convert(b, column, into, memo.own.of(notation), func(text []byte) (float64, bool) {
		if notation.mark == 0 {
			text = asDigit(text)
		}
		if x, ok := b.reader.plainFloat(column, text); ok {
			return x, true
		}
		return math.NaN(), isGap(text)
	})
}
