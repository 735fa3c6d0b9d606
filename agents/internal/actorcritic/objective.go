package actorcritic

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// objective turns the measure into a utility of the return.
//
// A tail measure's influence has a threshold, and no one schedule for it serves: a task
// that must first be learned needs a high one, and a task whose mean leads into danger
// needs a low one. So during the warm-up each lane has its own. The policy sees the
// return so far less that threshold, and one network learns them all. Then the lanes
// close in on the one that scored best, and from there follow the quantile.
type objective struct {
	recent  [][]float64 // each lane's latest returns, oldest first
	longest float64     // the most steps that an episode has had

	// The rest is only for lanes with thresholds of their own.
	thresholds, scores []float64 // of each lane; a score is a running value of the measure
	threshold          float64   // the best
	alpha              float64   // the tail that a measure was found to have
	origin             float64   // the one at which the policy sees the true return
}

const (
	// The mean guides the episodes of which the measure says nothing. Its weight starts at
	// the least where a run has many episodes in the tail. As those fall below thinTail they
	// teach too little, and the weight rises until the run learns the mean first. Either way,
	// it falls to meanKept of that.
	leastMeanWeight, mostMeanWeight, thinTail, meanKept = 0.05, 60, 600, 0.04

	// highLevel is the quantile of a usual return, at which the highest threshold starts.
	highLevel = 0.6

	// closing is the share of the run over which the lanes close in.
	closing = 0.15

	// recentShare of a run's episodes is the most that count as recent.
	recentShare = 0.06

	// enoughInTail is how many of a lane's recent returns need to lie in the tail.
	enoughInTail = 10

	// usualTail stands in for the tail of a measure that names none.
	usualTail = 0.05
)

func (o objective) shift(threshold float64) float64 { return o.origin - threshold }

// shifted returns the lanes with the shifts that their thresholds call for.
func (o objective) shifted(lanes []rollout.Lane) []rollout.Lane {
	lanes = slices.Clone(lanes)
	for j, threshold := range o.thresholds {
		lanes[j].Shift = o.shift(threshold)
	}
	return lanes
}

// score says how good the policy is at its best threshold, or the least number before any episode has ended.
func (o objective) score(it agents.Iteration) float64 {
	switch {
	case o.scores != nil:
		return floats.Max(o.scores)
	case math.IsNaN(it.Objective):
		return -math.MaxFloat64
	}
	return it.Objective
}

// next takes in a batch. It returns the utility of a return as the policy sees it,
// which is nil for the mean, and the figures of the recent episodes.
func (o objective) next(m riskmeasures.Measure, b *batch, canShift bool, p plan) (_ objective, utility func(float64) float64, it agents.Iteration, err error) {
	alpha, isTail := riskmeasures.LowerTail(m)
	if !isTail {
		alpha = cmp.Or(o.alpha, usualTail)
	}
	o.recent = withRecent(o.recent, b.returns, int(min(max(recentShare*p.episodes/float64(len(b.returns)), 2), enoughInTail/alpha, 2000)))
	for _, e := range b.Episodes {
		if e.End > e.Start {
			o.longest = max(o.longest, float64(b.Steps[e.End-1].Time+1))
		}
	}
	pool := slices.Concat(o.recent...)
	if len(pool) == 0 {
		it = agents.Iteration{Objective: math.NaN(), Mean: math.NaN()}
		if riskmeasures.IsLinear(m) {
			return o, nil, it, nil
		}
		return o, func(y float64) float64 { return y }, it, nil
	}
	returns, err := riskmeasures.FromSamples(pool)
	if err != nil {
		return o, nil, it, err
	}
	if it = (agents.Iteration{Objective: m.Value(returns), Mean: returns.Mean()}); math.IsNaN(it.Objective - it.Objective) {
		return o, nil, it, fmt.Errorf("the measure of %d returns is %v; it must be finite", len(pool), it.Objective)
	}
	if riskmeasures.IsLinear(m) {
		return o, nil, it, nil
	}

	warm, meanWeight := 1.0, leastMeanWeight*meanKept
	if p.Warmup > 0 {
		thin := thinTail / (alpha * p.total / o.longest)
		first := min(leastMeanWeight+thin*thin*thin, mostMeanWeight)
		warm, meanWeight = min(p.progress/p.Warmup, 1), first*math.Pow(meanKept, p.progress)
	}
	influence := riskmeasures.Influence(m, returns)
	if !isTail && o.thresholds == nil { // a measure may be one without saying so
		if o.alpha, isTail = flatAbove(influence, returns); isTail {
			alpha = o.alpha
		}
	}
	offset := 0.0 // from the return that the policy sees to the influence's argument
	switch {
	case o.thresholds != nil || isTail && canShift:
		if o, err = o.nextThresholds(m, returns, alpha, p); err != nil {
			return o, nil, it, err
		}
		offset = returns.Quantile(alpha) - o.origin
	case isTail: // one threshold falls to its place
		offset = returns.Quantile(alpha) - returns.Quantile(max(highLevel+warm*(alpha-highLevel), alpha))
	}
	unit := slope(m, pool)
	guide := diminishing(returns, o.shift(o.threshold))
	return o, func(y float64) float64 { return (influence(y+offset)/unit + meanWeight*guide(y)) / (1 + meanWeight) }, it, nil
}

// withRecent returns each lane's last n returns, or all those of the batch if they are more.
func withRecent(recent, fresh [][]float64, n int) [][]float64 {
	next := make([][]float64, len(fresh))
	copy(next, recent)
	for j, returns := range fresh {
		kept := min(max(n-len(returns), 0), len(next[j]))
		next[j] = slices.Concat(next[j][len(next[j])-kept:], returns)
	}
	return next
}
