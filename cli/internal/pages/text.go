package pages

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/spelling"
)

// value is a number that JSON gives as null if it is undefined.
type value float64

// UnmarshalJSON reads null as NaN.
func (v *value) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*v = value(math.NaN())
		return nil
	}
	x, err := strconv.ParseFloat(string(data), 64)
	*v = value(x)
	return err
}

func (v value) defined() bool { return finite(float64(v)) }

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// String keeps four significant digits.
func (v value) String() string { return v.format(4) }

func (v value) format(digits int) string {
	if !v.defined() {
		return "undefined"
	}
	text := strconv.FormatFloat(float64(v), 'g', digits, 64)
	switch rounded, _ := strconv.ParseFloat(text, 64); {
	case rounded == 0:
		return "0"
	case math.Abs(rounded) >= 1 && math.Abs(rounded) < 1e12:
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return text
}

// digitsApart returns how many significant digits, at least four, show the gap
// between two numbers.
func digitsApart(a, b value) int {
	need := math.Log10(max(math.Abs(float64(a)), math.Abs(float64(b))) / math.Abs(float64(a-b)))
	if !finite(need) || need > 12 {
		return 4
	}
	return max(4, int(need)+2)
}

// span writes an interval.
func span(lower, upper value) string {
	if !lower.defined() && !upper.defined() {
		return "none"
	}
	digits := digitsApart(lower, upper)
	return lower.format(digits) + " to " + upper.format(digits)
}

func percent(share float64) string { return value(100*share).String() + "%" }

// clip shortens text to at most limit characters.
func clip(text string, limit int) string {
	if runes := []rune(text); len(runes) > limit {
		return string(runes[:limit-1]) + "…"
	}
	return text
}

// brief drops the options of a spec that is too long for a sentence or a legend.
func brief(spec string) string {
	if name, options, _ := strings.Cut(spec, ":"); len(spec) > 32 && strings.Contains(options, ",") {
		return clip(name, 200)
	}
	return clip(spec, 200)
}

// shown says that a list was cut short, if it was.
func shown(limit, n int, noun string) string {
	if n <= limit {
		return ""
	}
	return fmt.Sprintf(" Only the first %d of %s are shown.", limit, spelling.Counted(n, noun))
}

func first[T any](list []T, limit int) []T { return list[:min(limit, len(list))] }
