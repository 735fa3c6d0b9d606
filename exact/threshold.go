package exact

import (
	"math"
	"slices"
	"sort"
)

// bestShortfall maximises mix·b + g(b) over the final returns b, where
//
//	g(b) = max over policies of E[(1 - mix)·X - mix·(b - X)+ / alpha],
//
// as in Bäuerle and Ott (2011). That sum is not concave. But g never rises, and
// falls no faster than mix/alpha, which bounds the sum between two thresholds that
// were tried: the search splits the gap with the highest bound until none is left
// that could win, or its part of the budget is spent. No policy on the lattice
// passes the bound that it returns.
func (s *search) bestShortfall(alpha, mix, part float64) (best *response, bound float64) {
	var top worth
	gs, slack := map[int]float64{}, 0.0
	try := func(i int) {
		b := s.finals[i]
		r := s.respond(func(x float64) float64 { return (1-mix)*x - mix*max(b-x, 0)/alpha })
		gs[i] = r.utility
		value := mix*b + r.utility
		if best == nil || value > top.utility+slack || value >= top.utility-slack && r.mean > top.mean {
			best, top, slack = r, worth{value, r.mean}, 10*tie*(math.Abs(b)+math.Abs(r.utility))
		}
	}
	type gap struct{ low, high int }
	ceiling := func(g gap) float64 {
		return min(mix*s.finals[g.high]-alpha*(gs[g.low]-gs[g.high]), mix*s.finals[g.high-1]) + gs[g.low]
	}
	last := len(s.finals) - 1
	try(0)
	try(last)
	for gaps := []gap{{0, last}}; ; {
		gaps = slices.DeleteFunc(gaps, func(g gap) bool { return g.high-g.low < 2 || ceiling(g) < top.utility-slack })
		if len(gaps) == 0 {
			return best, top.utility
		}
		highest := 0
		for i, g := range gaps {
			if ceiling(g) > ceiling(gaps[highest]) {
				highest = i
			}
		}
		g := gaps[highest]
		if s.effort += int64(queryCost * len(gaps)); !s.within(part) {
			return best, max(top.utility, ceiling(g))
		}
		middle := (g.low + g.high) / 2
		try(middle)
		gaps[highest].high = middle
		gaps = append(gaps, gap{middle, g.high})
	}
}

// bestQuantile finds by bisection the largest b for which some policy keeps
// P(X < b) under alpha. The safest such policy may give up more of the mean than it
// must, so it then looks for the lowest price on X < b that uses at most half of the
// room left under alpha. Using all would leave a VaR that samples miss half the time.
func (s *search) bestQuantile(alpha, part float64) (best *response, bound float64) {
	below := func(b, x float64) float64 {
		switch {
		case alpha == 1 && x >= b: // the chance of the rest, which may be too small to subtract from 1
			return 1
		case alpha < 1 && x < b:
			return -1
		}
		return 0
	}
	reaches := func(r *response, b, level float64) bool { return s.distribution(s.flow(r, nil)).Quantile(level) >= b }
	best = s.respond(indifferent)
	mean := best.mean
	low := sort.SearchFloat64s(s.finals, s.distribution(s.flow(best, nil)).Quantile(alpha))
	for high := len(s.finals); high-low > 1 && s.within(math.Inf(1)); {
		middle := (low + high) / 2
		b := s.finals[middle]
		if r := s.respond(func(x float64) float64 { return below(b, x) }); reaches(r, b, alpha) {
			best, low = r, middle
		} else {
			high = middle
		}
	}
	if s.err != nil {
		return best, math.NaN()
	}
	bound = s.finals[low]
	level := alpha
	if alpha < 1 {
		level = (alpha - best.utility) / 2
	}
	unit, cheap, dear := mean-best.mean, -20.0, 40.0 // prices are unit times powers of 2
	for unit > 0 && dear-cheap > 0.01 && s.within(part) {
		power := (cheap + dear) / 2
		price := unit * math.Exp2(power)
		r := s.respond(func(x float64) float64 { return x + price*below(bound, x) })
		if !reaches(r, bound, level) {
			cheap = power
			continue
		}
		if dear = power; r.mean > best.mean {
			best = r
		}
	}
	return best, bound
}
