package riskmeasures

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Sample holds returns in the order in which they were drawn. Unlike a
// [Distribution] it can be resampled, split, and paired with another.
type Sample struct {
	Values []float64

	// Weights is nil if all values weigh the same. A [Band] needs importance
	// weights to be the likelihood ratios themselves, not a multiple of them.
	Weights   []float64
	Weighting Weighting

	// Strata optionally holds the sizes of consecutive runs of values that each come
	// from one sampling distribution, as in pooled importance sampling. The variance
	// is then taken within the runs.
	Strata []int

	// Clusters optionally labels each value. Those with one label may depend on each
	// other, as one customer's do. Serial says instead that the values are in time order,
	// and may depend on those near them. Errors then come from the sums within each
	// cluster, or within 5 to 30 long batches, and a [Band] is refused.
	Clusters []int32
	Serial   bool

	// MeanOnly says that the values are not returns, but terms whose mean estimates the
	// mean return. Their distribution has that mean and no values, so any other measure
	// of it is NaN, and evaluating one that is not [Linear] is [ErrMeanOnly].
	MeanOnly bool

	Origin Origin // optional
}

// Distribution returns the distribution of the sample, with the errors of
// [FromWeights].
func (s Sample) Distribution() (Distribution, error) {
	if err := cmp.Or(s.checkStrata(), s.checkDependence()); err != nil {
		return Distribution{}, err
	}
	if s.Weights == nil {
		d, err := FromSamples(s.Values)
		return s.label(d), err
	}
	d, err := FromWeights(s.Values, s.Weights, s.Weighting)
	return s.label(d), err
}

func (s Sample) checkStrata() error {
	if len(s.Strata) == 0 {
		return nil
	}
	if !s.single() {
		return errors.New("riskmeasures: counts and probabilities cannot have strata")
	}
	total := 0
	for _, size := range s.Strata {
		if size < 0 || size > len(s.Values) {
			return fmt.Errorf("riskmeasures: a stratum has size %d; it must be from 0 to %d", size, len(s.Values))
		}
		total += size
	}
	if total != len(s.Values) {
		return fmt.Errorf("riskmeasures: the strata hold %d samples, but there are %d", total, len(s.Values))
	}
	return nil
}

// single reports whether each value is one draw.
func (s Sample) single() bool { return s.Weights == nil || s.hasRatios() }

func (s Sample) hasRatios() bool {
	return s.Weights != nil && (s.Weighting == Importance || s.Weighting == Unnormalized)
}

// pairsWith reports whether the samples can be matched draw by draw.
func (s Sample) pairsWith(other Sample) bool {
	return s.single() && other.single() && len(s.Values) == len(other.Values) &&
		s.Serial == other.Serial && slices.Equal(s.Clusters, other.Clusters)
}

// shares returns the share of the whole weight that each value has.
func (s Sample) shares() func(i int) float64 {
	if s.Weights == nil {
		share := 1 / float64(len(s.Values))
		return func(int) float64 { return share }
	}
	largest := slices.Max(s.Weights)
	var scaled sum
	for _, w := range s.Weights {
		scaled.add(w / largest)
	}
	total := scaled.value()
	return func(i int) float64 { return s.Weights[i] / largest / total }
}

// run is the samples from start up to end.
type run struct{ start, end int }

func (r run) size() int { return r.end - r.start }

// commonRuns cuts samples of one length wherever a stratum of any of them ends. A
// lone draw shows no variance, so it joins its neighbour.
func commonRuns(samples ...Sample) []run {
	var ends []int
	for _, s := range samples {
		end := 0
		for _, size := range s.Strata {
			end += size
			ends = append(ends, end)
		}
	}
	slices.Sort(ends)
	var runs []run
	start, n := 0, len(samples[0].Values)
	for _, end := range ends {
		if end-start >= 2 && n-end >= 2 {
			runs, start = append(runs, run{start, end}), end
		}
	}
	return append(runs, run{start, n})
}
