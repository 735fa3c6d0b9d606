package exact

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

const (
	// A floor takes far more sweeps than a plain plan, so a rounded lattice has only about
	// tradeLinks links, or else tradeKnots knots if those fit.
	tradeLinks, tradeKnots = 200_000, 256

	// tieBreak is the weight of the measure that picks the safest of the plans with the best mean.
	tieBreak = 1e-7
)

// Trade plans for the mean under a floor on one measure. It is safe for concurrent use.
type Trade struct {
	lattice *lattice
	measure riskmeasures.Measure
	form    riskmeasures.ThresholdForm
	utility func(float64) float64 // nil if the measure has a threshold
}

// Point is a plan of a [Trade].
type Point struct {
	Policy policy.Policy

	// Mean and Value, which is the measure's, are exact unless there are Doubts. They are
	// then those of a simpler model, and a better plan may exist.
	Mean, Value float64
	Doubts      warning.List
}

// CanTrade reports whether [NewTrade] takes a measure: a [riskmeasures.Expectation], such
// as Chance, or a [riskmeasures.Thresholder] that is no quantile, such as CVaR.
func CanTrade(m riskmeasures.Measure) bool {
	if _, ok := m.(riskmeasures.Expectation); ok {
		return true
	}
	t, ok := m.(riskmeasures.Thresholder)
	return ok && !t.ThresholdForm().Quantile
}

// NewTrade lists the model's states with their returns so far, which it rounds if they are
// too many for config. The model must not be in use on another goroutine until it returns.
func NewTrade(ctx context.Context, model env.Model, m riskmeasures.Measure, config Config) (_ *Trade, err error) {
	var g graph
	defer g.explain("measure", &err)
	if model == nil {
		return nil, errors.New("the model is nil")
	}
	if err := riskmeasures.Validate(m); err != nil {
		return nil, err
	}
	if !CanTrade(m) {
		return nil, errors.New("a floor can be planned only on an expectation, such as a chance, or on a shortfall, such as CVaR")
	}
	t := &Trade{measure: m}
	if e, ok := m.(riskmeasures.Expectation); ok {
		t.utility = e.Utility
	} else if t.form, err = thresholdForm(m.(riskmeasures.Thresholder)); err != nil {
		return nil, err
	}
	if err := g.open(ctx, model, config); err != nil {
		return nil, err
	}
	u, err := unroll(&g)
	if err != nil {
		return nil, err
	}
	g.asked = false
	edges := 0
	for time := range u.stages {
		edges += u.edgeCount(time)
	}
	if t.lattice, err = fittingLattice(u, min(max(tradeLinks/max(edges, 1), tradeKnots), mostKnots)); err != nil {
		return nil, err
	}
	return t, nil
}

// Above returns the plan with the best mean among those whose measure is at least floor.
// If there is none, it returns the one with the best measure, and false.
func (t *Trade) Above(ctx context.Context, floor float64) (p Point, reached bool, err error) {
	if !finite(floor) {
		return p, false, fmt.Errorf("exact: the floor is %v; it must be a finite number", floor)
	}
	p, err = t.plan(ctx, func(s *floorSearch) mixture {
		if best := s.pure(s.boldest); best.utility >= floor {
			reached = true
			return best
		}
		best := s.weighted(1)
		if reached = best.utility >= floor-s.slack(floor); !reached {
			return best
		}
		return s.above(best, floor, 0)
	})
	return p, reached, err
}

// Frontier returns n plans, or the two ends if n is less, from the safest of those with the
// best mean to the best mean of the safest. Each has the best mean for its value. They are
// equally far apart, where a distance is the change in the mean plus that in the value, each
// as a share of its range. Where the frontier has a gap or no length, several are alike.
// Workers is the number of goroutines, or 0 for all cores, and changes no result.
func (t *Trade) Frontier(ctx context.Context, n, workers int) ([]Point, error) {
	points := make([]Point, max(n, 2))
	last := len(points) - 1
	var safest mixture
	err := parallel.Each(ctx, workers, 2, func(ctx context.Context, i int) (err error) {
		points[i*last], err = t.plan(ctx, func(s *floorSearch) mixture {
			if i == 0 {
				return s.weighted(tieBreak)
			}
			safest = s.weighted(1)
			return safest
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	bold, safe := points[0], points[last]
	cost, gain := bold.Mean-safe.Mean, safe.Value-bold.Value
	if cost <= 1e-9*math.Abs(bold.Mean) || gain <= 1e-9*math.Abs(safe.Value) {
		return []Point{bold, safe}, nil
	}
	err = parallel.Each(ctx, workers, last-1, func(ctx context.Context, i int) (err error) {
		points[i+1], err = t.plan(ctx, func(s *floorSearch) mixture {
			// Along the frontier, value - tilt·mean grows by the distance times gain.
			tilt, own := gain/cost, *safest.parts[0] // a search writes to its responses
			crossing := s.above(s.pure(&own), bold.Value-tilt*bold.Mean+2*gain*float64(i+1)/float64(last), tilt)
			return s.above(crossing, crossing.utility, 0) // in a gap, a better mean costs nothing
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	return points, nil
}

// plan runs a search of its own, and turns what that finds into a policy.
func (t *Trade) plan(ctx context.Context, find func(*floorSearch) mixture) (p Point, err error) {
	s := &floorSearch{search: newSearch(t.lattice.fork(ctx)), trade: t}
	defer s.explain("measure", &err)
	s.boldest = s.respond(indifferent)
	best := find(s)
	if s.err != nil {
		return p, s.err
	}
	p = Point{Mean: best.mean, Value: best.utility, Doubts: s.doubts(s.exhausted)}
	p.Policy, err = s.plan(best)
	return p, err
}

// fork returns a lattice that shares all that a search only reads.
func (l *lattice) fork(ctx context.Context) *lattice {
	copied, u, g, b := *l, *l.unrolled, *l.graph, *l.budget
	copied.unrolled, u.graph, g.budget, b.ctx = &u, &g, &b, ctx
	copied.levels = slices.Clone(l.levels)
	for t := range copied.levels {
		copied.levels[t].chosen = slices.Clone(l.levels[t].chosen)
	}
	return &copied
}
