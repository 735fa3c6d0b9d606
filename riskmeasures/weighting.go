package riskmeasures

import (
	"errors"
	"fmt"
	"math"
)

// Weighting says what the weights given to [FromWeights] mean, which decides the
// error bar.
type Weighting int

const (
	// Importance weights belong to one sample each, and are divided by their sum.
	Importance Weighting = iota
	// Counts are whole numbers that say how often each value was seen.
	Counts
	// Probabilities describe an exact distribution, which has no sampling error.
	// They are divided by their sum.
	Probabilities
	// Unnormalized weights are plain importance weights: each of the n samples has
	// mass w/n, and samples of weight 0 count in n.
	Unnormalized
)

// SampleError reports a value or weight that cannot be used.
type SampleError struct {
	Index  int // from 0
	Reason string
}

func (e *SampleError) Error() string {
	return fmt.Sprintf("riskmeasures: sample at index %d: %s", e.Index, e.Reason)
}

var errNoSamples = errors.New("riskmeasures: there are no samples")

// FromSamples returns the distribution that gives each of the n values mass 1/n.
// It neither changes nor keeps its input. A value that is not finite gives a
// [*SampleError].
func FromSamples(values []float64) (Distribution, error) {
	if len(values) == 0 {
		return Distribution{}, errNoSamples
	}
	for i, x := range values {
		if !finite(x) {
			return Distribution{}, valueError(i, x)
		}
	}
	n := float64(len(values))
	atoms, masses := countValues(values)
	for i := range masses {
		masses[i] /= n
	}
	return Distribution{values: atoms, masses: masses, total: 1, samples: len(values), effective: n}, nil
}

// FromWeights returns the distribution of weighted values, without those of weight
// 0. It neither changes nor keeps its input. A value that is not finite, or a
// weight that is negative or not finite, gives a [*SampleError].
func FromWeights(values, weights []float64, kind Weighting) (Distribution, error) {
	largest, err := checkWeights(values, weights, kind)
	if err != nil {
		return Distribution{}, err
	}
	// Dividing by the largest weight first keeps the sum from overflowing.
	var scaled sum
	for _, w := range weights {
		scaled.add(w / largest)
	}
	shares := make([]float64, len(weights))
	for i, w := range weights {
		shares[i] = w / largest / scaled.value()
	}
	d := gatherShares(values, shares, kind == Importance || kind == Unnormalized)

	switch kind {
	case Probabilities:
	case Counts:
		d.effective = math.Round(largest * scaled.value())
		if d.effective > min(1<<50, math.MaxInt) {
			return Distribution{}, fmt.Errorf("riskmeasures: the counts sum to %g, which is too many; give them as probabilities", d.effective)
		}
		d.samples = int(d.effective)
	case Importance, Unnormalized:
		var squares sum
		for _, w := range weights {
			squares.add((w / largest) * (w / largest))
		}
		d.samples, d.effective = len(values), scaled.value()*scaled.value()/squares.value()
	}
	if kind == Unnormalized {
		d.total, d.unnormalized = largest*(scaled.value()/float64(len(values))), true
		if d.total == 0 {
			return Distribution{}, errors.New("riskmeasures: the mean weight rounds to 0; normalise the weights")
		}
		for i := range d.masses {
			d.masses[i] = max(d.masses[i]*d.total, math.SmallestNonzeroFloat64)
		}
	}
	return d, nil
}

// checkWeights validates the input of FromWeights and returns the largest weight.
func checkWeights(values, weights []float64, kind Weighting) (largest float64, err error) {
	switch {
	case kind < Importance || kind > Unnormalized:
		return 0, fmt.Errorf("riskmeasures: unknown weighting %d", kind)
	case len(values) != len(weights):
		return 0, fmt.Errorf("riskmeasures: there are %d values but %d weights", len(values), len(weights))
	case len(values) == 0:
		return 0, errNoSamples
	}
	for i, w := range weights {
		switch {
		case !finite(values[i]):
			return 0, valueError(i, values[i])
		case !finite(w) || w < 0:
			return 0, &SampleError{i, fmt.Sprintf("the weight is %v; it must be finite and not negative", w)}
		case kind == Counts && w != math.Trunc(w):
			return 0, &SampleError{i, fmt.Sprintf("the count is %v; it must be a whole number", w)}
		case w > largest:
			largest = w
		}
	}
	if largest == 0 {
		return 0, errors.New("riskmeasures: the weights sum to 0; at least one must be positive")
	}
	return largest, nil
}

func valueError(index int, x float64) error {
	return &SampleError{index, fmt.Sprintf("the value is %v; it must be a finite number", x)}
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
