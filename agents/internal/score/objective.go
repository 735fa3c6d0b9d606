package score

import (
	"errors"
	"math"

	"github.com/riskgym/riskgym/riskmeasures"
)

const (
	// meanWeight is the mean's first weight beside a tail measure, and falls to 0 over
	// the run. It guides the episodes above the threshold, of which the measure says nothing.
	meanWeight = 0.2

	// firstBest is the share of the returns, the best, among which a tail measure's
	// threshold starts. So high a threshold has nearly every episode below it.
	firstBest = 0.1

	// scaleMemory, in iterations, makes the advantages' scale move slowly. Dividing
	// each batch by its own would shrink just those that hold a rare disaster.
	scaleMemory = 20
)

// objective returns the measure's weight against the mean at this point of the run,
// and the utility of a return: the measure's influence, or nil if it is linear.
func (r *run) objective(returns riskmeasures.Distribution, progress float64) (weight float64, utility func(float64) float64) {
	if riskmeasures.IsLinear(r.measure) {
		return 1, nil
	}
	if r.Warmup == 0 {
		return 1, riskmeasures.Influence(r.measure, returns)
	}
	warm := min(progress/r.Warmup, 1)
	if _, isTail := riskmeasures.LowerTail(r.measure); isTail {
		// The threshold falls from among the best returns to its true place.
		return 1 - meanWeight*(1-progress), riskmeasures.Influence(r.measure, best(returns, firstBest+(1-firstBest)*warm))
	}
	return warm, riskmeasures.Influence(r.measure, returns)
}

// best returns the given share of d that has the highest returns.
func best(d riskmeasures.Distribution, share float64) riskmeasures.Distribution {
	if share >= 1 {
		return d
	}
	values, counts := d.Values(), make([]float64, d.Len())
	n := float64(d.Samples())
	for i, left := d.Len()-1, math.Ceil(share*n); i >= 0 && left > 0; i-- {
		counts[i] = min(math.Round(d.Masses()[i]*n), left)
		left -= counts[i]
	}
	top, err := riskmeasures.FromWeights(values, counts, riskmeasures.Counts)
	if err != nil {
		return d
	}
	return top
}

// term is the mean's or the measure's part of the objective. Each has a baseline and a
// scale of its own, so that their weights do not depend on the units of either.
type term struct {
	baseline baseline
	scale    float64 // the advantages' root mean square
}

// addAdvantages adds the term's normalised advantages, times weight, to the batch's.
func (t *term) addAdvantages(b *Batch, weight float64, utility func(float64) float64) error {
	if weight == 0 || b.Steps == 0 {
		return nil
	}
	advantages, err := t.baseline.advantages(b, utility)
	if err != nil {
		return err
	}
	squares := 0.0
	for i, a := range advantages {
		squares += b.Groups[i].Count*a.mean*a.mean + a.scatter
	}
	scale := math.Sqrt(squares / b.Steps)
	if t.scale > 0 {
		scale = t.scale + (scale-t.scale)/scaleMemory
	}
	if !(scale < math.Inf(1)) {
		return errors.New("the returns are too large to learn from, as their squares overflow; scale the rewards down")
	}
	if t.scale = scale; scale == 0 {
		return nil
	}
	for i, a := range advantages {
		g := &b.Groups[i]
		g.Advantage += weight / scale * a.mean
		g.Deviation += weight / scale * math.Sqrt(a.scatter/g.Count)
	}
	return nil
}
