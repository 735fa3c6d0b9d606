package decision

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// trace holds the states after the burn-in, one series for each quantity.
type trace struct {
	weights                []float64
	coordinates, utilities [][]float64
	moves                  int

	// missed is, for each action, the root of the expected sum of squared weighted
	// changes that the rejected proposals would have made to its utility.
	missed []float64
}

// keptNumbers is what a sample takes: its point, its utilities, its weight and two terms.
func (p Problem) keptNumbers() int { return len(p.Start) + len(p.Actions) + 3 }

func newTrace(p Problem, n int) *trace {
	d := len(p.Start)
	series := make([][]float64, d+len(p.Actions))
	for i := range series {
		series[i] = make([]float64, n)
	}
	return &trace{weights: make([]float64, n), coordinates: series[:d], utilities: series[d:], missed: make([]float64, len(p.Actions))}
}

func (t *trace) set(i int, s *site, weight float64) {
	t.weights[i] = weight
	for j, x := range s.point {
		t.coordinates[j][i] = x
	}
	for a, u := range s.utilities {
		t.utilities[a][i] = u
	}
}

func (t *trace) reject(current, proposed *site, chance, weight float64) {
	for a, u := range proposed.utilities {
		if change := u - current.utilities[a]; change != 0 {
			t.missed[a] = math.Hypot(t.missed[a], math.Sqrt(chance)*weight*change)
		}
	}
}

// unseen returns a rough standard error for an action whose utility changed only
// at rejected proposals, and otherwise 0.
func (t *trace) unseen(action int) float64 {
	if !constant(t.utilities[action]) {
		return 0
	}
	return t.missed[action] / floats.Sum(t.weights)
}

func constant(series []float64) bool {
	return !slices.ContainsFunc(series, func(x float64) bool { return x != series[0] })
}

// estimate returns the self-normalised mean of a series. It sets terms to each
// state's share in the error, w (x - mean) / mean(w), whose mean has the same
// variance to first order, and then rescales them.
func (t *trace) estimate(series, terms []float64) Estimate {
	total, shift := floats.Sum(t.weights), 0.0
	for i, x := range series {
		shift += t.weights[i] / total * (x - series[0]) // exact for a constant series
	}
	for i, x := range series {
		terms[i] = t.weights[i] / total * float64(len(series)) * (x - series[0] - shift)
	}
	if t.moves == 0 {
		return Estimate{series[0], math.NaN()}
	}
	unit := normalise(terms)
	return Estimate{series[0] + shift, unit * math.Sqrt(varianceOfMean(terms))}
}

func (t *trace) summarise() Result {
	n := len(t.weights)
	terms, values := make([]float64, n), make([]float64, len(t.utilities))
	var r Result
	r.Diagnostics = Diagnostics{Kept: n, Acceptance: float64(t.moves) / float64(n), ESS: float64(n), RHat: 1}
	for _, series := range t.coordinates {
		normalise(series)
		r.watch(series)
	}
	for a, series := range t.utilities {
		r.Utilities = append(r.Utilities, t.estimate(series, terms))
		r.Utilities[a].StdErr += t.unseen(a)
		values[a] = r.Utilities[a].Value
	}
	r.Best, r.Next = topTwo(values)
	lead := floats.SubTo(make([]float64, n), t.utilities[r.Best], t.utilities[r.Next])
	r.Lead = t.estimate(lead, terms)
	r.Lead.StdErr = math.Hypot(r.Lead.StdErr, math.Hypot(t.unseen(r.Best), t.unseen(r.Next)))
	if !constant(lead) {
		r.watch(terms)
	}
	r.LeadSupport = support(terms)
	r.WeightESS = math.Pow(floats.Sum(t.weights), 2) / floats.Dot(t.weights, t.weights)
	return r
}
