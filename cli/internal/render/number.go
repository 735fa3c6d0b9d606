package render

import (
	"math"
	"strconv"
)

// Number is a float64 that may be undefined: null in JSON, and a dash in text.
type Number float64

// Defined reports whether x is finite.
func (x Number) Defined() bool { return !math.IsNaN(float64(x)) && !math.IsInf(float64(x), 0) }

// MarshalJSON keeps full precision.
func (x Number) MarshalJSON() ([]byte, error) {
	if !x.Defined() {
		return []byte("null"), nil
	}
	return []byte(x.Format(-1)), nil
}

// Cell returns x for a table file, where what is undefined is left empty.
func (x Number) Cell() any {
	if !x.Defined() {
		return nil
	}
	return float64(x)
}

// String keeps the digits that people read.
func (x Number) String() string { return x.Format(6) }

// Format rounds to so many significant digits, or to none for -1. It uses an
// exponent only for extreme sizes.
func (x Number) Format(digits int) string {
	if !x.Defined() {
		return "-"
	}
	text := strconv.FormatFloat(float64(x), 'g', digits, 64)
	rounded, err := strconv.ParseFloat(text, 64)
	switch size := math.Abs(rounded); {
	case size == 0:
		return "0" // and not -0
	case err == nil && size >= 1 && size < 1e15:
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return text
}
