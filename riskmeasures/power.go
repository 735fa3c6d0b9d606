package riskmeasures

import "math"

const (
	knotBits   = 8  // of the mantissa, which choose a knot
	mostOctave = 64 // sizes from 2^-64 to 2^64 are in the tables
	mostPower  = 4  // in size; past it the series would need more terms
)

// powerTable raises numbers to one power, to about 15 digits. Powers are most of the
// time of a CPT value, and this takes a fraction of that of a logarithm and an
// exponential. It writes x as 2^e·knot·(1 + r), looks up the powers of the first two
// factors, and sums the binomial series of the last.
type powerTable struct {
	power   float64
	limit   uint64 // of the octaves; 0 if the tables are not used
	series  [5]float64
	octaves [2 * mostOctave]float64
	knots   [1 << knotBits]float64
}

func newPowerTable(power float64) *powerTable {
	t := &powerTable{power: power}
	if !(math.Abs(power) <= mostPower) {
		return t
	}
	t.limit = uint64(len(t.octaves))
	term := 1.0
	for k := range t.series {
		term *= (power - float64(k)) / float64(k+1)
		t.series[k] = term
	}
	for i := range t.octaves {
		t.octaves[i] = math.Pow(math.Ldexp(1, i-mostOctave), power)
	}
	for i := range t.knots {
		t.knots[i] = math.Pow(1+float64(i)/float64(len(t.knots)), power)
	}
	return t
}

// of returns x^power for x ≥ 0.
func (t *powerTable) of(x float64) float64 {
	const dropped = 52 - knotBits
	rounded := (math.Float64bits(x) + 1<<(dropped-1)) >> dropped
	octave := rounded>>knotBits - (1023 - mostOctave)
	if octave >= t.limit {
		return raise(x, t.power)
	}
	nearest := math.Float64frombits(rounded << dropped)
	r, c := (x-nearest)/nearest, &t.series
	square := r * r
	base := t.octaves[octave%(2*mostOctave)] * t.knots[rounded%(1<<knotBits)]
	return base + base*r*(c[0]+square*(c[2]+square*c[4])+r*(c[1]+square*c[3]))
}
