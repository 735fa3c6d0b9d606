package exact

import (
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

const (
	fewestKnots = 4
	mostKnots   = 2048
	cutDiscount = 1e-3 // below which a rounded lattice leaves the rest to the mean
)

// solveOnLattice plans for a measure that needs the return so far, or for a model
// whose observations hide its states.
func solveOnLattice(u *unrolled, m riskmeasures.Measure) (Solution, error) {
	g, aliased := u.graph, u.aliased // the rest can be freed before the plan is evaluated
	found, err := searchLattice(u, m)
	if err != nil {
		return Solution{}, err
	}
	solution, rounded := Solution{Policy: found.plan}, found.knots > 1
	switch d, err := evaluate(g.ctx, g.model, solution.Policy, g.Config, riskmeasures.IsLinear(m)); {
	case err == nil:
		solution.Value = m.Value(d)
	case errors.Is(err, ErrTooLarge):
		solution.Value, solution.Approximate = found.utility, rounded || aliased
	default:
		return Solution{}, errors.Unwrap(err)
	}

	met := math.Abs(solution.Value-found.bound) <= 1e-9*max(math.Abs(found.bound), math.Abs(found.mean))
	if solution.Optimal = met && !rounded && !solution.Approximate; solution.Optimal {
		return solution, nil
	}
	if math.IsNaN(found.bound) {
		solution.Doubts.Addf(warning.LocalOptimum, "the plan is a local optimum, so a better policy may exist")
	}
	if solution.Doubts.Add(found.doubts...); len(solution.Doubts) == 0 {
		solution.Doubts.Addf(warning.LocalOptimum, "the plan's value is not the %.10g that the search gave as the best possible", found.bound)
	}
	return solution, nil
}

// doubts says what keeps a search on the lattice from being exact.
func (l *lattice) doubts(exhausted bool) (list warning.List) {
	if l.knots > 1 {
		list.Addf(warning.Approximate, "the returns so far are too many to list, so they were rounded to at most %d for each time and state", l.knots)
	}
	if l.aliased {
		list.Addf(warning.Approximate, "the observation does not identify the model's state, so the plan blends the actions of states that look alike")
	}
	if exhausted && l.knots <= 1 {
		list.Addf(warning.NotConverged, "the search stopped at its limit of work; a shorter horizon needs less")
	}
	return list
}

// finding is what a search leaves of its lattice.
type finding struct {
	plan policy.Policy
	worth
	bound  float64 // that no policy passes on the lattice, or NaN
	knots  int
	doubts warning.List
}

func searchLattice(u *unrolled, m riskmeasures.Measure) (finding, error) {
	knots := mostKnots
	if riskmeasures.IsLinear(m) {
		knots = 1
	}
	l, err := fittingLattice(u, knots)
	if err != nil {
		return finding{}, err
	}
	s := newSearch(l)
	best, bound := s.maximise(m)
	if s.err != nil {
		return finding{}, s.err
	}
	found := finding{worth: best.worth, bound: bound, knots: l.knots, doubts: l.doubts(!s.within(1))}
	found.plan, err = s.plan(best)
	return found, err
}

// maximise returns the best mixture that it finds, and a value that no policy
// passes on the lattice, or NaN if it knows none.
func (s *search) maximise(m riskmeasures.Measure) (best mixture, bound float64) {
	if riskmeasures.IsLinear(m) {
		r := s.respond(indifferent)
		d, err := distributionOf([]atom{{value: r.mean, mass: 1}})
		s.err = err
		return pure(r, m.Value(d)), m.Value(d)
	}
	if t, ok := m.(riskmeasures.Thresholder); ok {
		form, err := thresholdForm(t)
		if s.err = err; err != nil {
			return best, bound
		}
		var r *response
		if form.Quantile {
			r, bound = s.bestQuantile(form.Alpha, 1)
		} else {
			r, bound = s.bestShortfall(form.Alpha, form.Mix, 1)
		}
		return pure(r, m.Value(s.distribution(s.flow(r, nil)))), bound
	}
	return frankWolfe(s, m), math.NaN()
}

func thresholdForm(t riskmeasures.Thresholder) (riskmeasures.ThresholdForm, error) {
	form := t.ThresholdForm()
	if !(form.Alpha > 0 && form.Alpha <= 1 && form.Mix >= 0 && form.Mix <= 1) {
		return form, fmt.Errorf("the measure's threshold form is %+v; Alpha must be in (0, 1], and Mix in [0, 1]", form)
	}
	return form, nil
}

// fittingLattice returns the finest lattice within the limits. If it must round, it has so
// many knots at most. One knot is for the mean, which needs no returns.
func fittingLattice(u *unrolled, knots int) (*lattice, error) {
	if knots == 1 {
		return newLattice(u, resolution{knots: 1})
	}
	spent, memory := u.work, u.memory
	l, tooMany := newLattice(u, resolution{})
	if !errors.Is(tooMany, ErrTooLarge) {
		return l, tooMany
	}
	u.work, u.poll, u.memory = spent, spent, memory

	var r resolution
	edges, rows, times, knotBytes := 0, 0, 0, 0
	for discount := 1.0; times < len(u.stages) && (discount > cutDiscount || u.aliased); times++ {
		edges, rows = edges+u.edgeCount(times)+u.rows[times], max(rows, u.rows[times])
		knotBytes += u.edgeCount(times)*resolution{knots: fewestKnots}.linkBytes() + (u.rows[times]+1)*cellBytes + finalBytes
		discount *= u.spec.Discount
	}
	r.knots = min(int(u.MaxWork/linkCost/int64(edges))-1, u.MaxAtoms/max(rows+1, times), knots)
	r.knots = int(min(int64(r.knots), (u.MaxMemory-u.memory)/4*3/int64(knotBytes))) // the rest is for the plan
	if r.knots < fewestKnots {
		return nil, fmt.Errorf("%w; planning for the mean needs far less", tooMany)
	}
	if times < len(u.stages) {
		var err error
		if r.tail, err = u.bestMean(times); err != nil {
			return nil, err
		}
		r.cut = times
	}
	return newLattice(u, r)
}
