package riskmeasures

import (
	"errors"
	"math"
	"slices"

	"github.com/riskgym/riskgym/rng"
)

// A band holds out one draw in heldOutEvery, and at most about mostHeldOut.
const (
	heldOutEvery = 10
	mostHeldOut  = 10_000
)

// ratioBand is the band of Chandak et al., "Universal Off-Policy Evaluation" (2021).
// At ⌈ln n⌉ points κ it bounds E[ρ·1{G ≤ κ}] and E[ρ·1{G ≥ κ}] from below, by the
// empirical Bernstein inequality on ratios ρ cut at c. The points and cuts come from
// held-out draws, so they are independent of those that give the bounds.
type ratioBand struct {
	held, kept Sample
	low, high  float64
}

func newRatioBand(s Sample, low, high float64, random *rng.Stream) ratioBand {
	b, n := ratioBand{low: low, high: high}, len(s.Values)
	b.kept.Values, b.kept.Weights = make([]float64, 0, n), make([]float64, 0, n)
	runs, every := commonRuns(s), max(heldOutEvery, n/mostHeldOut)
	kept := n
	for _, r := range runs {
		kept -= r.size() / every
	}
	for _, r := range runs {
		hold := r.size() / every
		// Each stratum must keep its part in the mixture that the ratios assume.
		scale := float64(r.size()) / float64(r.size()-hold) * float64(kept) / float64(n)
		for i := r.start; i < r.end; i++ {
			part := &b.kept
			if random.IntN(r.end-i) < hold {
				part, hold = &b.held, hold-1
			}
			part.Values, part.Weights = append(part.Values, s.Values[i]), append(part.Weights, scale*s.Weights[i])
		}
	}
	return b
}

func (b ratioBand) edges(m Measure, miss float64) (ends [2]float64, err error) {
	points := b.points(m)
	k := len(points)
	logTerm := math.Log(2 / (miss / float64(2*k)))
	atMost, atLeast := make([]float64, k), make([]float64, k)
	for i, point := range points {
		atMost[i] = b.chance(math.Inf(-1), point, logTerm)
		atLeast[i] = b.chance(point, math.Inf(1), logTerm)
	}
	// The best distribution has no more mass low down than it must, and the worst no
	// more high up.
	up, down := make([]float64, k+2), make([]float64, k+2)
	var under, over float64
	for i := range points {
		up[i+1], under = max(atMost[i]-under, 0), max(under, atMost[i])
		down[k-i], over = max(atLeast[k-1-i]-over, 0), max(over, atLeast[k-1-i])
		if under > 1 || over > 1 || i+1 < k && under+atLeast[i+1] > 1 {
			return ends, errors.New("riskmeasures: the weights give a total probability above 1; a band needs likelihood ratios, whose mean is 1")
		}
	}
	up[k+1], down[0] = 1-under, 1-over
	values := slices.Concat([]float64{b.low}, points, []float64{b.high})
	worst, best := fromOrdered(slices.Clone(values), down), fromOrdered(values, up)
	return [2]float64{m.Value(worst), m.Value(best)}, nil
}

// points returns evenly spaced quantiles of the held-out draws: of twice the tail
// for a measure that reads only that.
func (b ratioBand) points(m Measure) []float64 {
	d, err := b.held.Distribution()
	if err != nil { // too few draws, or none with weight
		return []float64{b.low/2 + b.high/2}
	}
	reach := 1.0
	if alpha, ok := LowerTail(m); ok {
		reach = min(2*alpha, 1)
	}
	points := make([]float64, int(math.Ceil(math.Log(float64(len(b.held.Values)+len(b.kept.Values))))))
	for i := range points {
		points[i] = d.Quantile(reach * (float64(i) + 0.5) / float64(len(points)))
	}
	return slices.Compact(points)
}

// chance returns a lower bound on the probability of a return between two values,
// with the cut for which the held-out draws predict the best bound.
func (b ratioBand) chance(from, to, logTerm float64) float64 {
	n := float64(len(b.kept.Values))
	if n < 2 {
		return 0
	}
	bound := func(s Sample, cut float64) float64 {
		var first, second float64
		for i, x := range s.Values {
			if from <= x && x <= to {
				z := min(s.Weights[i]/cut, 1)
				first, second = first+z, second+z*z
			}
		}
		size := float64(len(s.Values))
		mean := first / size
		variance := max(second/size-mean*mean, 0) * n / (n - 1)
		return cut * (mean - math.Sqrt(2*variance*logTerm/n) - 7*logTerm/(3*(n-1)))
	}
	largest := 0.0
	for i, x := range b.held.Values {
		if from <= x && x <= to {
			largest = max(largest, b.held.Weights[i])
		}
	}
	cut, best := 1.0, 0.0
	for c := min(largest, n); c > 0 && c > best && c > 1e-6*min(largest, n); c /= math.Sqrt2 {
		if predicted := bound(b.held, c); predicted > best {
			cut, best = c, predicted
		}
	}
	return max(bound(b.kept, cut), 0)
}
