package exact

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// What a floor's search may leave of the mean, as a share of what the floor can cost:
	// rounding error, and on a rounded lattice less than that has lost already.
	exactGap, roundedGap = 1e-10, 1e-3

	// mostPrices ends a search for a price that rounding keeps from settling. Ten are usual.
	mostPrices = 100
)

// floorSearch maximises the mean under a floor on a measure of the form
//
//	max over thresholds b of E[u(b, X)].
//
// For one b that is a linear program with one constraint, so its optimum mixes two best
// responses to x + price·u(b, x), as in Altman, "Constrained Markov Decision Processes"
// (1999). The thresholds are searched by branch and bound.
type floorSearch struct {
	*search
	trade     *Trade
	boldest   *response // has the best mean
	exhausted bool      // whether any search has spent its budget
}

// pure returns a response with its mean, and its measure as the utility.
func (s *floorSearch) pure(r *response) mixture {
	return pure(r, s.trade.measure.Value(s.distribution(s.flow(r, nil))))
}

// slack is how far rounding can put a value below a floor that it meets.
func (s *floorSearch) slack(floor float64) float64 {
	return 10 * tie * (math.Abs(floor) + math.Abs(s.pure(s.boldest).utility))
}

// weighted maximises weight·measure + (1 - weight)·mean, and in a tie the mean.
func (s *floorSearch) weighted(weight float64) mixture {
	if u := s.trade.utility; u != nil {
		unit := cmp.Or(math.Abs(s.boldest.mean), 1) // so that the rewards' scale is of no account
		return s.pure(s.respond(func(x float64) float64 { return weight*u(x) + (1-weight)*x/unit }))
	}
	r, _ := s.bestShortfall(s.trade.form.Alpha, weight*s.trade.form.Mix, 1)
	s.exhausted = s.exhausted || !s.within(1)
	return s.pure(r)
}

// span is a range of thresholds, by their places among the final returns.
type span struct {
	low, high int
	bound     float64 // on the mean that any of them allows
	price     float64 // at which to start
}

// utilities returns, for each final return x, the most that u(b, x) - tilt·x is for any
// threshold in a span. That is at the b nearest to x.
func (s *floorSearch) utilities(of span, tilt float64) []float64 {
	form, u := s.trade.form, make([]float64, len(s.finals))
	for i, x := range s.finals {
		if s.trade.utility != nil {
			u[i] = s.trade.utility(x) - tilt*x
		} else {
			b := s.finals[min(max(i, of.low), of.high)]
			u[i] = (1-form.Mix-tilt)*x + form.Mix*(b-max(b-x, 0)/form.Alpha)
		}
	}
	return u
}

// above improves the mean of a mixture, and keeps its measure less tilt·mean at the floor or above.
func (s *floorSearch) above(best mixture, floor, tilt float64) mixture {
	s.effort = 0
	all := span{bound: s.boldest.mean, price: math.Inf(1)}
	if s.trade.utility == nil {
		all.high = len(s.finals) - 1
	}
	gap := exactGap
	if s.knots > 1 {
		gap = roundedGap
	}
	gap = gap*(s.boldest.mean-best.mean) + 10*tie*math.Abs(best.mean)

	for open := []span{all}; len(open) > 0; {
		highest := 0
		for i := range open {
			if open[i].bound > open[highest].bound {
				highest = i
			}
		}
		at := open[highest]
		if open = slices.Delete(open, highest, highest+1); at.bound <= best.mean+gap {
			break
		}
		if s.effort += int64(len(open)); !s.within(2) {
			s.exhausted = true
			break
		}
		if at.low < at.high {
			if s.relax(&at, floor, tilt, best.mean, gap); at.bound <= best.mean+gap {
				continue
			}
		}
		middle := (at.low + at.high) / 2
		if m := s.relax(&span{middle, middle, at.bound, at.price}, floor, tilt, best.mean, gap); m.mean > best.mean {
			best = m
		}
		for _, half := range []span{{at.low, middle - 1, at.bound, at.price}, {middle + 1, at.high, at.bound, at.price}} {
			if half.low <= half.high {
				open = append(open, half)
			}
		}
	}
	best.utility = s.trade.measure.Value(s.distribution(best.masses))
	return best
}

// relax maximises the mean under a floor on the expectation of a span's utilities, and sets
// the span's bound and price. It keeps a response on each side of the floor, and next tries
// the price at which the two are equally good. It stops once it cannot beat a given mean.
func (s *floorSearch) relax(at *span, floor, tilt, toBeat, gap float64) mixture {
	u, slack := s.utilities(*at, tilt), s.slack(floor)
	side := func(r *response) mixture { return pure(r, floats.Dot(s.flow(r, nil), u)) }
	risky, safe, best := side(s.boldest), mixture{}, mixture{worth: worth{mean: math.Inf(-1)}}
	if risky.utility >= floor-slack {
		return risky
	}
	for range mostPrices {
		r, priced := &response{utilities: u}, !math.IsInf(at.price, 1)
		if priced {
			r.utilities = floats.AddScaledTo(make([]float64, len(u)), s.finals, at.price, u)
		}
		s.sweep(r)
		m := side(r)
		meets := m.utility >= floor-slack
		if priced {
			at.bound = min(at.bound, m.mean+at.price*(m.utility-floor+slack))
		} else if !meets {
			at.bound = math.Inf(-1)
		}
		if at.bound <= toBeat+gap || s.ctx.Err() != nil {
			break
		}
		if meets {
			safe = m
		} else if risky = m; safe.parts == nil {
			at.price = math.Inf(1)
			continue
		}
		// Aim a hair above the floor, so that no rounding puts the plan below it.
		if share := (floor + slack - risky.utility) / (safe.utility - risky.utility); share < 1-1e-9 && risky.mean > safe.mean {
			best = blend(risky, safe, share)
		} else {
			best = safe
		}
		price, enough := max(risky.mean-safe.mean, 0)/(safe.utility-risky.utility), gap
		if at.low < at.high { // a span that will be split needs only a rough bound
			enough = max(gap, (best.mean-toBeat)/10)
		}
		if price == at.price || at.bound-best.mean <= enough {
			break
		}
		at.price = price
	}
	return best
}
