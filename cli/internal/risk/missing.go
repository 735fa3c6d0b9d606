package risk

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// missingCodes are the values of --missing.
type missingCodes struct {
	words   []string
	numbers []float64
}

func parseCodes(codes []string) (m missingCodes) {
	for _, code := range codes {
		code = strings.TrimSpace(code)
		m.words = append(m.words, code)
		if number, err := strconv.ParseFloat(code, 64); err == nil && math.IsNaN(number) {
			m.words = append(m.words, "") // as pandas writes NaN
		} else if err == nil {
			m.numbers = append(m.numbers, number)
		}
	}
	return m
}

// match reports whether a cell holds a code, given what Float made of it.
func (m missingCodes) match(r *table.Reader, column int, value float64, err error) bool {
	if len(m.words) == 0 || r.Err() != nil {
		return false
	}
	if err == nil && slices.ContainsFunc(m.numbers, func(code float64) bool { return value == code || value == float64(float32(code)) }) {
		return true
	}
	text := strings.TrimSpace(r.Text(column))
	return slices.ContainsFunc(m.words, func(code string) bool { return strings.EqualFold(code, text) })
}

// usualCodes are the numbers that data sets put for a missing value: runs of one digit,
// and the ends of a type's range. They are keyed as float32, in which some files hold them.
var usualCodes = func() map[float32]float64 {
	codes := []float64{-0.9999, -9.99, -9.999, 99, -99, math.MinInt16, math.MaxInt16, math.MaxUint16, math.MinInt32, math.MaxInt32}
	for digits := 3; digits <= 10; digits++ {
		for _, digit := range []string{"7", "8", "9"} {
			for decimals := 0; decimals <= digits-2 && (decimals == 0 || digit == "9"); decimals++ {
				code, _ := strconv.ParseFloat(strings.Repeat(digit, digits)+"e-"+strconv.Itoa(decimals), 64)
				codes = append(codes, code, -code)
			}
		}
	}
	keyed := map[float32]float64{}
	for _, code := range append(codes, 1e20, -1e20, 1e30, -1e30, math.MaxFloat32, -math.MaxFloat32) {
		if key := float32(code); code == math.Trunc(code) || float64(key) != math.Trunc(float64(key)) { // 99.99999999 is no key for 100
			keyed[key] = code
		}
	}
	return keyed
}()

func usualCode(value float64) (code float64, ok bool) {
	if value > -0.99 && value < 99 { // which spares most returns the look-up
		return 0, false
	}
	code, ok = usualCodes[float32(value)]
	return code, ok && (value == code || value == float64(float32(code)) && value != math.Round(value/10)*10)
}

// suspectCodes warns of usual codes that lie far outside all the other values.
func suspectCodes(values []float64) (doubts warning.List) {
	counts := map[float64]int{}
	var n, mean, squares float64
	low, high, whole := math.Inf(1), math.Inf(-1), true
	for _, value := range values {
		if code, ok := usualCode(value); ok {
			counts[code]++
			continue
		}
		n++
		step := value - mean
		mean += step / n
		squares += step * (value - mean)
		low, high, whole = min(low, value), max(high, value), whole && value == math.Trunc(value)
	}
	// A tail thins out by degrees, so a true extreme is seldom this far from the next.
	far := 3 * math.Sqrt(squares/n)
	var found, flags []string
	for _, code := range slices.Sorted(maps.Keys(counts)) {
		gap := max(low-code, code-high)
		if whole && code == math.Trunc(code) && (math.Abs(code) < 100 || gap < 5*(high-low)) {
			continue // among whole rewards, a penalty of -99 is an ordinary one
		}
		if n >= 2 && gap > far && gap > math.Abs(code)/10 {
			text := strconv.FormatFloat(code, 'f', -1, 64)
			found, flags = append(found, text+" in "+spelling.Counted(int64(counts[code]), "row")), append(flags, "--missing "+text)
		}
	}
	if found != nil {
		doubts.Addf(warning.Input, "the column has %s, far from its other values (%.4g to %.4g); if that stands for a missing value, add %s",
			strings.Join(found, " and "), low, high, strings.Join(flags, " "))
	}
	return doubts
}
