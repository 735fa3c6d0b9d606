package cli

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// number is a float64 that may be undefined: null in JSON, and a dash in text.
type number float64

func (x number) defined() bool { return !math.IsNaN(float64(x)) && !math.IsInf(float64(x), 0) }

// MarshalJSON keeps full precision.
func (x number) MarshalJSON() ([]byte, error) {
	if !x.defined() {
		return []byte("null"), nil
	}
	return []byte(x.format(-1)), nil
}

// cell returns x for a table file, where what is undefined is left empty.
func (x number) cell() any {
	if !x.defined() {
		return nil
	}
	return float64(x)
}

// String keeps the digits that people read.
func (x number) String() string { return x.format(6) }

// format rounds to so many significant digits, or to none for -1. It uses an
// exponent only for extreme sizes.
func (x number) format(digits int) string {
	if !x.defined() {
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

// counted writes "1 row" or "2,000 rows".
func counted[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

// grouped writes 1000000 as 1,000,000.
func grouped[T int | int64](n T) string {
	return message.NewPrinter(language.English).Sprintf("%d", n)
}

// writeTable writes rows in aligned columns.
func writeTable(w io.Writer, rows [][]string) {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable(cell)
		}
		fmt.Fprintln(aligned, strings.Join(cells, "\t"))
	}
	aligned.Flush()
}

// printable quotes a user's text if it would break a line or drive the terminal.
func printable(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
