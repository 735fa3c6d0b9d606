package riskmeasures

import "math"

// Distribution is a set of distinct values, in increasing order, each with a
// positive mass. It is immutable, cheap to copy and safe for concurrent use. The
// zero value is empty, and every built-in measure of it is NaN.
type Distribution struct {
	values, masses []float64
	powers         []powerSums // by atom; nil when all samples weigh the same
	total          float64
	samples        int
	effective      float64
	unnormalized   bool

	origin Origin
	terms  *Distribution // in place of values, if the sample is MeanOnly
}

// powerSums holds the sums of s², s³ and s⁴ over an atom's samples, where s is a
// sample's share of the whole weight.
type powerSums struct{ second, third, fourth float64 }

// Len returns the number of distinct values.
func (d Distribution) Len() int { return len(d.values) }

// Values returns the distinct values in increasing order. Do not modify them.
func (d Distribution) Values() []float64 { return d.values }

// Masses returns the mass of each value. Do not modify them.
func (d Distribution) Masses() []float64 { return d.masses }

// Total returns the whole mass, which is 1 unless the weights are [Unnormalized].
func (d Distribution) Total() float64 { return d.total }

// Samples returns the number of samples behind d, or 0 if d is exact. Samples of
// weight 0 count for both kinds of importance weights.
func (d Distribution) Samples() int { return d.samples }

// EffectiveSize returns (Σw)²/Σw² over the samples, or 0 if d is exact.
func (d Distribution) EffectiveSize() float64 { return d.effective }

// Mean returns the sum of each value times its mass.
func (d Distribution) Mean() float64 {
	if d.terms != nil {
		return d.terms.Mean()
	}
	if d.Len() == 0 {
		return math.NaN()
	}
	var mean sum
	for i, x := range d.values {
		mean.add(x * d.masses[i])
	}
	return mean.value()
}

// Quantile returns the smallest value x with F(x) ≥ p, where F is summed from the
// worst value up and compared with a relative tolerance of 1e-12. It returns the
// best value if F never reaches p.
func (d Distribution) Quantile(p float64) float64 {
	if d.Len() == 0 || math.IsNaN(p) {
		return math.NaN()
	}
	i, _ := d.locate(p)
	return d.values[i]
}

// locate returns the index of the p-quantile and the mass strictly below it.
func (d Distribution) locate(p float64) (index int, below float64) {
	target := p * (1 - 1e-12)
	if p >= 1 && !d.unnormalized {
		target = math.Inf(1) // the tolerance must not skip a very rare best value
	}
	var cumulative sum
	last := d.Len() - 1
	for i, mass := range d.masses[:last] {
		if cumulative.value()+mass >= target {
			return i, cumulative.value()
		}
		cumulative.add(mass)
	}
	return last, cumulative.value()
}

// Normalized returns d with a total mass of 1: [Unnormalized] weights become
// [Importance] weights, and any other distribution is returned as it is.
func (d Distribution) Normalized() Distribution {
	if !d.unnormalized {
		return d
	}
	masses := make([]float64, d.Len())
	for i, mass := range d.masses {
		masses[i] = mass / d.total
	}
	d.masses, d.total, d.unnormalized = masses, 1, false
	return d
}

func (d Distribution) exact() bool { return d.samples == 0 }

// powersAt returns the power sums of atom i of a sampled distribution.
func (d *Distribution) powersAt(i int) powerSums {
	if d.powers != nil {
		return d.powers[i]
	}
	share := 1 / d.effective
	second := d.masses[i] / d.total * share
	return powerSums{second, second * share, second * share * share}
}

// sampleMass returns the typical mass of one sample at atom i.
func (d *Distribution) sampleMass(i int) float64 {
	if d.powers == nil {
		return d.total / d.effective
	}
	return d.total * d.powers[i].second / (d.masses[i] / d.total)
}

// tailSquares returns the sums of the samples' squared shares inside and outside
// the worst alpha of the mass. The atom on the boundary is split.
func (d Distribution) tailSquares(alpha float64) (inside, outside float64) {
	boundary, below := d.locate(alpha)
	for i := range boundary {
		inside += d.powersAt(i).second
	}
	for i := boundary + 1; i < d.Len(); i++ {
		outside += d.powersAt(i).second
	}
	part := min((alpha-below)/d.masses[boundary], 1)
	second := d.powersAt(boundary).second
	return inside + part*second, outside + (1-part)*second
}
