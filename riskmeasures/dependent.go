package riskmeasures

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/internal/dependence"
	"github.com/riskgym/riskgym/warning"
)

var errDependentBand = errors.New("riskmeasures: a band holds only for independent samples, not for clusters or a series; use a normal or bootstrap interval")

func (s Sample) dependent() bool { return s.Clusters != nil || s.Serial }

func (s Sample) checkDependence() error {
	switch {
	case !s.dependent():
	case s.Clusters != nil && s.Serial:
		return errors.New("riskmeasures: a sample has clusters or is a series, not both; clusters allow for any order within them")
	case !s.single() || len(s.Strata) > 1:
		return errors.New("riskmeasures: clusters and series need one draw in each row, so no counts, probabilities or strata")
	case !s.Serial && len(s.Clusters) != len(s.Values):
		return fmt.Errorf("riskmeasures: there are %d cluster labels for %d samples", len(s.Clusters), len(s.Values))
	case !s.Serial && len(s.Clusters) > 0 && slices.Min(s.Clusters) == slices.Max(s.Clusters):
		return errors.New("riskmeasures: all samples are in one cluster, and an error bar needs at least two")
	}
	return nil
}

// groups returns the parts of a dependent sample that are taken to be independent.
func (s Sample) groups() dependence.Groups {
	if s.Serial {
		return dependence.Batches(len(s.Values), dependence.BatchCount(len(s.Values)))
	}
	return dependence.Clusters(s.Clusters)
}

// groupTerms sums the terms of each group. A large group pulls the estimate toward itself
// and so hides its own error, which dividing by the share of the others restores, as leaving
// the group out would (Bell and McCaffrey, 2002). Equal groups keep their sums.
func groupTerms(terms []float64, s Sample, g dependence.Groups) []float64 {
	if s.Weighting != Importance {
		s.Weights = nil // the estimate divides by the number of rows
	}
	count, mean, share := float64(len(g.Sizes)), floats.Sum(terms)/float64(len(terms)), s.shares()
	sums, shares := make([]float64, len(g.Sizes)), make([]float64, len(g.Sizes))
	for i, group := range g.Of {
		sums[group] += terms[i] - mean
		shares[group] += share(i)
	}
	for k := range sums {
		sums[k] *= (1 - 1/count) / max(1-shares[k], 1e-9)
	}
	return sums
}

// between returns the spread that the sums of groups show, given the one of their rows.
// The signs of a heavy tail stay those of the rows, of which there are enough to tell.
func (s spread) between(sums []float64, g dependence.Groups) spread {
	if s.stdErr == 0 {
		return s
	}
	groups := spreadWithin(sums, []run{{0, len(sums)}})
	// Few sums show little of their skewness. It is about that of rows which come in lumps.
	s.skewness = min(max(s.skewness*groups.stdErr/s.stdErr, -1), 1)
	if math.Abs(groups.skewness) > math.Abs(s.skewness) {
		s.skewness = groups.skewness
	}
	s.stdErr, s.freedom, s.grouped = groups.stdErr, min(groups.freedom, max(g.Effective()-1, 1)), true
	return s
}

// dependentSpread returns the spread of m on a dependent sample, and how many of its
// rows are worth one independent row.
func dependentSpread(m Measure, d Distribution, s Sample) (_ spread, effect float64) {
	terms, g := termsOf(m, d, s), s.groups()
	rows := spreadWithin(terms, commonRuns(s))
	if rows.stdErr == 0 { // nothing shows how alike a group's rows are, so they count as one
		return rows, float64(len(terms)) / g.Effective()
	}
	groups := rows.between(groupTerms(terms, s, g), g)
	ratio := groups.stdErr / rows.stdErr
	return groups, ratio * ratio
}

// useOwnInterval gives a dependent sample the measure's own interval, for as many
// independent samples as would reach as far as Student's t on the groups does.
func (e *fit) useOwnInterval(m Measure, d Distribution, s Sample, confidence float64) {
	groups, effect := dependentSpread(m, d, s)
	z, t := distuv.UnitNormal.Quantile((1+confidence)/2), groups.critical(confidence)
	if own, ok := m.(Intervaler); ok {
		e.Lower, e.Upper = own.Interval(d.diluted(max(effect*t*t/(z*z), 1)), confidence)
		e.StdErr = (e.Upper - e.Lower) / (2 * t)
	}
}

// diluted returns d as if it came from a factor fewer samples.
func (d Distribution) diluted(factor float64) Distribution {
	powers := make([]powerSums, d.Len())
	for i := range powers {
		p := d.powersAt(i)
		powers[i] = powerSums{p.second * factor, p.third * factor * factor, p.fourth * factor * factor * factor}
	}
	d.powers, d.effective, d.samples = powers, d.effective/factor, max(int(math.Round(float64(d.samples)/factor)), 2)
	return d
}

// Below these, the groups' sums are too far from normal, or from independent, for Student's t.
const (
	fewClusters    = 10 // effective ones
	fewInSeries    = 50 // independent rows that a series is worth
	fewInDependent = 15 // independent rows that a tail is worth
	shortBatches   = 25 // enough to measure how long a series remembers
)

// warnOfFewGroups warns if a sample is too small for the dependence that it declares.
func (e *Estimate) warnOfFewGroups(m Measure, d Distribution, s Sample) {
	n := len(s.Values)
	g, subject, remedy := s.groups(), "the clusters are too few", "more clusters"
	if s.Serial {
		g, subject, remedy = dependence.Batches(n, min(shortBatches, n)), "the series is too short for its dependence", "a longer series"
	} else if below(g.Effective(), fewClusters) {
		e.warn(warning.Dependent, "%s: by their sizes they count as %.2g, so the error bar is unreliable; use %s", subject, g.Effective(), remedy)
		return
	}
	effect, distance := dependence.Effects(s.Values, s.Weights, g)
	if !IsLinear(m) && distance >= 2 {
		effect = max(effect, 2*distance) // a sample that missed the wild stretches shows about half of their effect
	}
	alpha, hasTail := tailOf(m)
	switch {
	case effect < 2: // which chance can give
	case hasTail && d.tailSize(alpha)/effect < fewInDependent:
		e.warn(warning.Dependent, "%s: the worst %.6g%% is worth about %.2g independent samples, so the error bar may be too narrow; use %s, or a larger alpha",
			subject, 100*alpha, d.tailSize(alpha)/effect, remedy)
	case s.Serial && float64(n)/effect < fewInSeries:
		e.warn(warning.Dependent, "%s: it is worth at most about %.2g independent samples, so the error bar may be too narrow; use %s", subject, float64(n)/effect, remedy)
	}
}
