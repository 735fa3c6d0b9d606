package table

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Normalize rescales typed probabilities in place when rounding explains why
// they do not sum to 1, as with 0.333 three times. Otherwise the error gives the
// sum. A sum within 1e-12 of 1 is left alone.
//
// Each positive entry may be off by half a unit in the last decimal place that
// any entry uses (at least the second), or in the last significant digit (at
// least the third). Errors up to 1e-6 in all, which single precision leaves,
// always pass, and those over 0.025 never do.
func Normalize(p []float64) error {
	if len(p) == 0 {
		return errors.New("there are no probabilities")
	}
	sum := 0.0
	for _, x := range p {
		if x < 0 || math.IsNaN(x) || math.IsInf(x, 0) {
			return fmt.Errorf("a probability is %g; each must be between 0 and 1", x)
		}
		sum += x
	}
	gap := math.Abs(sum - 1)
	if gap <= 1e-12 {
		return nil
	}
	if gap > 1e-6 && gap > min(roundingError(p), 0.025)+1e-12 {
		return fmt.Errorf("probabilities sum to %.10g, not 1", sum)
	}
	for i := range p {
		p[i] /= sum
	}
	return nil
}

// roundingError bounds how far rounding the entries can have moved their sum.
func roundingError(p []float64) float64 {
	places, digits, positive, magnitudes := 2, 0, 0.0, 0.0
	for _, x := range p {
		if x > 0 {
			// Twelve places hide the noise of adding typed numbers.
			_, decimals, _ := strings.Cut(strconv.FormatFloat(x, 'f', 12, 64), ".")
			places = max(places, len(strings.TrimRight(decimals, "0")))
			digits = max(digits, len(strings.Trim(decimals, "0")))
			magnitudes += math.Pow(10, math.Ceil(math.Log10(x)))
			positive++
		}
	}
	// An error of exactly half a unit in every entry, as in 0.5 and 0.49, is a slip.
	bound := (positive - 0.5) * math.Pow10(-places) / 2
	if digits >= 3 {
		bound = max(bound, magnitudes*math.Pow10(-digits)/2)
	}
	return bound
}
