package table

import (
	"bytes"
	"strconv"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parsePlain is the fast path, for numbers as programs write them. It also
// reports whether the number has a decimal point.
func parsePlain(b []byte) (value float64, point, ok bool) {
	var mantissa uint64
	digits, whole, exponent := 0, 0, false
	for i, c := range b {
		switch {
		case c-'0' < 10:
			mantissa = mantissa*10 + uint64(c-'0')
			digits++
		case c == '.' && !point:
			point, whole = true, digits
		case c == '-' && i == 0:
		case c == 'e' || c == 'E' || exponent && (c == '-' || c == '+'):
			exponent = true
		default:
			return 0, false, false
		}
	}
	if exponent || digits == 0 || digits >= len(powersOfTen) {
		value, err := strconv.ParseFloat(string(b), 64)
		return value, point, err == nil
	}
	// Both operands are exact, so the quotient is correctly rounded.
	value = float64(mantissa)
	if point {
		value /= powersOfTen[digits-whole]
	}
	if b[0] == '-' {
		value = -value
	}
	return value, point, true
}

// numeral is a number as a person or a spreadsheet spells it.
type numeral struct {
	negative bool
	digits   []byte // with their separators
	exponent int
	unit     bool // has a percent sign, a currency sign, or an accountant's (5) or 5-
	decimals int  // digits after the decimal mark
	mark     byte // the decimal mark, '.' or ',', as shown or as implied by grouping; else 0
	grouped  bool // has thousands separators
	doubtful bool // like 1,234, where mark could also separate thousands
}

// scan reports whether b is a number, and takes it apart.
func (n *numeral) scan(b []byte) bool {
	*n = numeral{}
	if bytes.IndexByte(b, 0xef) >= 0 { // the first byte of a full-width character
		b = width.Fold.Bytes(b)
	}
	signed := false
	if len(b) > 2 && b[0] == '(' && b[len(b)-1] == ')' {
		b, n.negative, n.unit, signed = b[1:len(b)-1], true, true, true
	}
	if r, size := utf8.DecodeLastRune(b); !signed && isMinus(r) {
		b, n.negative, n.unit, signed = b[:len(b)-size], true, true, true
	}
	symbol := false
	for len(b) > 0 && b[0]-'0' >= 10 && b[0] != '.' && b[0] != ',' {
		r, size := utf8.DecodeRune(b)
		switch {
		case !signed && (r == '+' || isMinus(r)):
			n.negative, signed = r != '+', true
		case !symbol && unicode.Is(unicode.Sc, r) && r != '¢':
			n.unit, symbol = true, true
		default:
			return false
		}
		b = trim(b[size:])
	}
	if r, size := utf8.DecodeLastRune(b); !symbol && (r == '%' || unicode.Is(unicode.Sc, r) && r != '¢') {
		b, n.unit = trim(b[:len(b)-size]), true
		if r == '%' {
			n.exponent = -2
		}
	}
	for i, c := range b {
		if c == 'e' || c == 'E' {
			return n.scanExponent(b[i+1:]) && n.scanDigits(b[:i], true)
		}
	}
	return n.scanDigits(b, false)
}

func isMinus(r rune) bool {
	return r == '-' || r == '−' || r == '–' || r == '‐' || r == '‑'
}

func (n *numeral) scanExponent(b []byte) bool {
	r, size := utf8.DecodeRune(b)
	if r == '+' || isMinus(r) {
		b = b[size:]
	}
	if !allDigits(b) {
		return false
	}
	exponent := 0
	for _, c := range b {
		exponent = min(exponent*10+int(c-'0'), 1e8)
	}
	if isMinus(r) {
		exponent = -exponent
	}
	n.exponent += exponent
	return true
}

// scanDigits tells the decimal mark from thousands separators.
func (n *numeral) scanDigits(b []byte, scientific bool) bool {
	n.digits = b
	whole := b
	if i := max(bytes.LastIndexByte(b, '.'), bytes.LastIndexByte(b, ',')); i >= 0 && bytes.IndexByte(b, b[i]) == i {
		whole, n.mark, n.decimals = b[:i], b[i], len(b)-i-1
		if n.decimals > 0 && !allDigits(b[i+1:]) {
			return false
		}
		if len(whole) == 0 {
			return n.decimals > 0
		}
		if n.decimals == 0 && n.mark == ',' {
			return false
		}
	}
	if allDigits(whole) {
		n.doubtful = n.decimals == 3 && len(whole) <= 3 && whole[0] != '0' && !scientific
		return true
	}
	separator, ok := grouping(whole)
	if n.grouped = true; separator == '.' || separator == ',' {
		n.mark = otherMark(byte(separator))
	}
	return ok
}

// grouping checks digits grouped as 1,234,567 or, as in India, 12,34,567.
func grouping(b []byte) (separator rune, ok bool) {
	first := 0
	for first < len(b) && b[first]-'0' < 10 {
		first++
	}
	separator, size := utf8.DecodeRune(b[first:])
	switch separator {
	case ',', '.', ' ', '\u00a0', '\u202f', '\u2009', '\'', '’':
	default:
		return 0, false
	}
	if first == 0 || first > 3 || b[0] == '0' {
		return 0, false
	}
	spelling, rest := b[first:first+size], b[first+size:]
	for length := 0; ; {
		group, after, more := bytes.Cut(rest, spelling)
		if length == 0 {
			length = len(group)
		}
		if !more {
			return separator, len(group) == 3 && allDigits(group)
		}
		if !allDigits(group) || len(group) != length || length != 3 && (length != 2 || separator != ',' || first > 2) {
			return 0, false
		}
		rest = after
	}
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

func allDigits(b []byte) bool {
	for _, c := range b {
		if c-'0' >= 10 {
			return false
		}
	}
	return len(b) > 0
}

// appendDigits appends the sign and the digits, without separators.
func (n *numeral) appendDigits(dst []byte) []byte {
	if n.negative {
		dst = append(dst, '-')
	}
	for _, c := range n.digits {
		if c-'0' < 10 {
			dst = append(dst, c)
		}
	}
	return dst
}

// float returns the nearest float64, and false if that is infinite.
func (n *numeral) float() (float64, bool) {
	var buffer [64]byte
	text := append(n.appendDigits(buffer[:0]), 'e')
	value, err := strconv.ParseFloat(string(strconv.AppendInt(text, int64(n.exponent-n.decimals), 10)), 64)
	return value, err == nil
}

// appendInteger appends the exact value, if it is whole and not absurdly long.
func (n *numeral) appendInteger(dst []byte) ([]byte, bool) {
	text := bytes.TrimLeft(n.appendDigits(dst)[len(dst):], "-0")
	if len(text) == 0 {
		return append(dst, '0'), true
	}
	shift := n.exponent - n.decimals
	for shift < 0 && text[len(text)-1] == '0' {
		text, shift = text[:len(text)-1], shift+1
	}
	if shift < 0 || shift > 20 {
		return dst, false
	}
	if n.negative {
		dst = append(dst, '-')
	}
	return append(append(dst, text...), "00000000000000000000"[:shift]...), true
}
