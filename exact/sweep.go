package exact

import (
	"math"

	"github.com/riskgym/riskgym/riskmeasures"
)

// searchShare is how many times [Config.MaxWork] a search may spend on its sweeps,
// whose operations are far cheaper than those of building a lattice.
const searchShare = 4

// worth is what a cell can expect: a utility of the final return, and the rewards
// to come, which break ties.
type worth struct{ utility, mean float64 }

func (w worth) beats(other worth) bool {
	if gap := w.utility - other.utility; math.Abs(gap) > tie*math.Abs(other.utility) {
		return gap > 0
	}
	return w.mean-other.mean > tie*math.Abs(other.mean)
}

// response is the plan that maximises the expectation of a utility. A sweep can
// find its actions again, so they are not kept.
type response struct {
	worth
	utilities []float64 // by final return
	masses    []float64 // by final return, once they are known
}

// search finds best responses on a lattice. Its budget is no error: a search that
// has spent it stops with the best plan so far.
type search struct {
	*lattice
	effort     int64
	now, later []worth // by cell
	row        []worth
	swept      *response // whose moves the levels hold
	err        error     // the context's, or an overflow
}

func newSearch(l *lattice) *search {
	widest := 0
	for _, level := range l.levels {
		widest = max(widest, len(level.returns)+1) // a share of 0 may look one cell past the end
	}
	return &search{lattice: l, now: make([]worth, widest), later: make([]worth, widest), row: make([]worth, widest)}
}

// within reports whether the search has spent less than a part of its budget.
func (s *search) within(part float64) bool {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	return s.err == nil && float64(s.effort) < part*searchShare*float64(s.MaxWork)
}

// respond returns the best response to a utility of the final return.
func (s *search) respond(utility func(float64) float64) *response {
	r := &response{utilities: make([]float64, len(s.finals))}
	for i, x := range s.finals {
		r.utilities[i] = utility(x)
	}
	s.sweep(r)
	return r
}

// sweep is backward induction over the cells.
func (s *search) sweep(r *response) {
	if s.swept == r {
		return
	}
	for t := len(s.levels) - 1; t >= 0; t-- {
		for cell, final := range s.levels[t].finals {
			s.now[cell] = worth{utility: r.utilities[final]}
		}
		if t+1 < len(s.levels) {
			s.sweepLevel(t)
		}
		s.now, s.later = s.later, s.now
	}
	s.swept, r.worth = r, worth{}
	for _, start := range s.starts {
		r.utility += start.probability * s.later[start.next].utility
		r.mean += start.probability * s.later[start.next].mean
	}
	if !finite(r.mean) {
		s.err = errOverflow
	}
}

func (s *search) sweepLevel(t int) {
	l, stage, later, at := &s.levels[t], s.stages[t], s.later, 0
	for row := range s.rows[t] {
		first, last := l.span(row)
		if first == last {
			continue
		}
		best, chosen, q := s.now[first:last], l.chosen[first:last], s.row[:last-first]
		for k, m := range stage.movesOf(row) {
			clear(q)
			reward := 0.0
			for _, e := range stage.edgesOf(m) {
				_, shift := s.follow(t, e)
				reward += e.probability * shift
				if l.shares == nil {
					addLinked(q, e.probability, later, l.links[at:])
				} else {
					addShared(q, e.probability, later, l.links[at:], l.shares[at:])
				}
				at += len(q)
			}
			for i, w := range q {
				if w.mean += reward; k == 0 || w.beats(best[i]) {
					best[i], chosen[i] = w, int32(k)
				}
			}
		}
	}
	s.effort += int64(at + runCost*s.edgeCount(t))
}

func addLinked(q []worth, p float64, later []worth, links []int32) {
	for i, cell := range links[:len(q)] {
		q[i].utility += p * later[cell].utility
		q[i].mean += p * later[cell].mean
	}
}

func addShared(q []worth, p float64, later []worth, links []int32, shares []float32) {
	for i, cell := range links[:len(q)] {
		above := p * float64(shares[i])
		q[i].utility += (p-above)*later[cell].utility + above*later[cell+1].utility
		q[i].mean += (p-above)*later[cell].mean + above*later[cell+1].mean
	}
}

// flow carries the mass forward under a response, and returns that of each final
// return. If visit is not nil, it sees the mass of the cells at each time.
func (s *search) flow(r *response, visit func(t int, masses []float64)) []float64 {
	if r.masses != nil && visit == nil {
		return r.masses
	}
	s.sweep(r)
	r.masses = make([]float64, len(s.finals))
	now, next := make([]float64, len(s.now)), make([]float64, len(s.now))
	for _, start := range s.starts {
		now[start.next] += start.probability
	}
	for t := range len(s.levels) - 1 {
		if visit != nil {
			visit(t, now[:len(s.levels[t].returns)])
		}
		clear(next[:len(s.levels[t+1].returns)])
		s.flowLevel(t, now, next)
		for cell, final := range s.levels[t+1].finals {
			r.masses[final] += next[cell]
		}
		now, next = next, now
	}
	return r.masses
}

func (s *search) flowLevel(t int, now, next []float64) {
	l, stage, at := &s.levels[t], s.stages[t], 0
	for row := range s.rows[t] {
		first, last := l.span(row)
		moves, width := stage.movesOf(row), last-first
		for i, mass := range now[first:last] {
			if mass < smallestMass {
				continue
			}
			m := moves[l.chosen[first+i]]
			link := at + (m.first-moves[0].first)*width + i
			for _, e := range stage.edgesOf(m) {
				p, above := mass*e.probability, 0.0
				if l.shares != nil {
					above = p * float64(l.shares[link])
					next[l.links[link]+1] += above
				}
				next[l.links[link]] += p - above
				link += width
			}
			s.effort += int64(m.last - m.first)
		}
		at += (moves[len(moves)-1].last - moves[0].first) * width
	}
}

// distribution returns the distribution with a mass for each final return.
func (s *search) distribution(masses []float64) riskmeasures.Distribution {
	d, err := riskmeasures.FromWeights(s.finals, masses, riskmeasures.Probabilities)
	if err != nil {
		s.err = err
	}
	s.effort += int64(runCost*len(masses) + queryCost*(d.Len()+20))
	return d
}

func indifferent(float64) float64 { return 0 }
