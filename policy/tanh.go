package policy

import "math"

// tanhGrid holds tanh at the multiples of 1/32 from -20 to 20.
var tanhGrid = func() (grid [1281]float64) {
	for k := range grid {
		grid[k] = math.Tanh(float64(k-640) / 32)
	}
	return grid
}()

// tanhInto sets into[i] to tanh(from[i] + shift), to within 1e-15. It joins the
// nearest point of a grid and a short series by the addition formula, which
// spares the exponential and the unpredictable branch of math.Tanh.
func tanhInto(into, from []float64, shift float64) {
	into = into[:len(from)]
	for i, x := range from {
		x += shift
		if !(math.Abs(x) < 20) {
			into[i] = math.Copysign(1, x)
			continue
		}
		// The sum rounds to a multiple of 1/32, and its low bits count them.
		const rounder = 3 << 46
		rounded := x + rounder
		k, d := int32(math.Float64bits(rounded))+640, x-(rounded-rounder)
		s := d * d
		near, rest := tanhGrid[k], d+d*s*(-1.0/3+s*(2.0/15-s*(17.0/315)))
		into[i] = (near + rest) / (1 + near*rest)
	}
}
