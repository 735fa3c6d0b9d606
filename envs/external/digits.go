package external

import (
	"math"
	"strconv"
)

// nineDigits rounds a float32 to the nine significant digits that identify it. The bridge
// rounds the bounds of a float32 Box so, and a number on a bound must stay within it.
func nineDigits(x float64) float64 {
	// A float32 times any of these is exact in a float64, so only the division rounds.
	scales := [...]float64{1e12, 1e11, 1e10, 1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}
	size := math.Abs(x)
	if size >= 1e-4 || size == 0 {
		for _, scale := range &scales {
			if size*scale < 1e9 {
				return math.RoundToEven(x*scale) / scale
			}
		}
	}
	var text [24]byte
	x, _ = strconv.ParseFloat(string(strconv.AppendFloat(text[:0], x, 'e', 8, 64)), 64) // always a number
	return x
}
