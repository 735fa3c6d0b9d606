package simopt

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/rng"
)

// The shape of a default run of MPS. None of these depends on the objective.
const (
	defaultStarts     = 8
	samplesPerStart   = 2500 // the least budget that earns a further model
	drawsPerStart     = 16   // from which the further models' means are picked
	narrowing         = 0.25 // their standard deviation over the first model's
	largestPopulation = 32   // by default; a small budget has fewer candidates
	raceShare         = 0.4  // of a round, spent on comparing the models' means
	covarianceRate    = 0.6  // the most that one population changes a covariance
)

// rankStep is an iteration of the default MPS. With k models at first, the
// budget has ⌈log₂ k⌉ + 1 equal rounds, and all but the last end in a race.
func (o *MPS) rankStep(ctx context.Context, meter *Meter, s *mpsState, random *rng.Stream) (float64, error) {
	budget := meter.Budget()
	starts := o.starts(budget.Total)
	if s.Iteration == 1 {
		if err := o.scatterModels(s, starts, random); err != nil {
			return 0, err
		}
	}
	live := len(s.Models)
	round := float64(budget.Total) / float64(halvings(starts)+1)
	end := float64(budget.Total) - round*float64(halvings(live))
	if live > 1 && float64(budget.Spent) >= end-raceShare*round {
		return o.race(ctx, meter, s, int(raceShare*round), random)
	}

	// The models take turns, and the one that moves is never given so much that
	// the others or the races would go without.
	left := budget.Left()
	if live > 1 {
		left = min(left, max(2, int(round)/(2*live)))
	}
	return o.generation(ctx, meter, &s.Models[(s.Iteration-1)%live], left, random)
}

// halvings returns how many races leave one of n models.
func halvings(n int) int { return bits.Len(uint(n - 1)) }

func (o *MPS) starts(total int) int {
	switch {
	case o.config.Starts > 0:
		return o.config.Starts
	case len(o.domain.Start) > lowDimension:
		return 1
	}
	return min(max(total/samplesPerStart, 1), defaultStarts)
}

// scatterModels adds narrower models, so that each explores a part of the domain.
// Each starts at the draw of the first model that is farthest from the others.
func (o *MPS) scatterModels(s *mpsState, starts int, random *rng.Stream) error {
	pool, err := o.mirrored(o.initial, drawsPerStart*(starts-1), random)
	if err != nil {
		return err
	}
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(pool))
	for len(s.Models) < starts {
		last := s.Models[len(s.Models)-1]
		for i, x := range pool {
			nearest[i] = min(nearest[i], floats.Norm(last.offset(x, o.domain.Scale), 2))
		}
		m := model{pool[floats.MaxIdx(nearest)], o.initial.Covariance}.clone()
		floats.Scale(narrowing*narrowing, m.Covariance)
		s.Models = append(s.Models, m)
	}
	return nil
}

// mirrored draws projected points from m, in pairs on either side of its mean.
func (o *MPS) mirrored(m model, count int, random *rng.Stream) ([][]float64, error) {
	normal, err := m.normal(o.domain.Scale)
	if err != nil {
		return nil, err
	}
	points := make([][]float64, count)
	var deviation []float64
	for i := range points {
		sign := -1.0
		if i%2 == 0 {
			sign, deviation = 1, normal.deviation(random)
		}
		if points[i], err = o.domain.move(m.Mean, sign, deviation); err != nil {
			return nil, err
		}
	}
	return points, nil
}

// generation moves m toward the better half of one population, for at most left
// samples. The covariance is taken around the old mean, as in CMA-ES, so it
// grows along a slope and shrinks at a peak.
func (o *MPS) generation(ctx context.Context, meter *Meter, m *model, left int, random *rng.Stream) (float64, error) {
	budget, dim := meter.Budget(), len(m.Mean)
	size := cmp.Or(o.config.Population, min(largestPopulation, o.mostCandidates()&^1, 2*int(math.Sqrt(float64(budget.Total))/4+1)))
	if size > left {
		if size = left - left%2; size == 0 {
			return 0, ErrDone
		}
	}
	points, err := o.mirrored(*m, size, random)
	if err != nil {
		return 0, err
	}
	n := gains{samples: growingBatch(o.config.Batch, budget)}.batch(size, left)
	values, err := meter.compare(ctx, points, n, random, o.config.CRN)
	if err != nil {
		return 0, err
	}
	if slices.Min(values) == slices.Max(values) {
		return values[0], nil // nothing tells the candidates apart
	}

	weights := rankWeights(values)
	effective := 1 / floats.Dot(weights, weights)
	rate := min(1, 2*(1-budget.Fraction())) // late populations are averaged
	scatter := m.scatter(points, weights, o.domain.Scale)
	m.Covariance = blend(m.Covariance, scatter, rate*min(covarianceRate, effective/float64(len(scatter)+2*dim)))
	m.Mean = blend(m.Mean, centroid(points, weights), rate)
	return average(values), o.domain.project(m.Mean) // against rounding
}

// race compares the models' means on about the given number of samples in all,
// and keeps the better half, best first.
func (o *MPS) race(ctx context.Context, meter *Meter, s *mpsState, samples int, random *rng.Stream) (float64, error) {
	live := len(s.Models)
	n := min(max(samples, live), meter.Budget().Left()) / live
	n = min(n, maxBatch)
	if n == 0 {
		return 0, ErrDone
	}
	means := make([][]float64, live)
	for i, m := range s.Models {
		means[i] = m.Mean
	}
	values, err := meter.compare(ctx, means, n, random, o.config.CRN)
	if err != nil {
		return 0, err
	}
	var kept []model
	for _, i := range bestFirst(values)[:(live+1)/2] {
		kept = append(kept, s.Models[i])
	}
	s.Models = kept
	return average(values), nil
}

// rankWeights gives the better half of the values weights that fall with the
// logarithm of their rank and sum to 1. Equal values share theirs.
func rankWeights(values []float64) []float64 {
	order, weights := bestFirst(values), make([]float64, len(values))
	middle := float64(len(values)+1) / 2
	for first := 0; first < len(order); {
		last, sum := first, 0.0
		for ; last < len(order) && values[order[last]] == values[order[first]]; last++ {
			sum += max(0, math.Log(middle/float64(last+1)))
		}
		for _, i := range order[first:last] {
			weights[i] = sum / float64(last-first)
		}
		first = last
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// bestFirst returns the indices of the values from the highest to the lowest.
func bestFirst(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return order
}

// average returns the mean of finite values, without overflow.
func average(values []float64) (mean float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	return mean
}
