package offpolicy

import (
	"context"
	"errors"
	"math"
	"slices"
)

// perDecision returns a term for each episode, whose mean is the estimate. With
// ρ(t) the weight of the steps up to t, the plain term is Σ ρ(t)·γ^t·r(t).
func perDecision(ctx context.Context, log *Log, config Config, ratio ratios) ([]float64, error) {
	walk := decisionWalk{log, ratio, config.logClip()}
	if config.Normalize {
		return walk.normalizedTerms(ctx)
	}
	terms := make([]float64, log.Episodes())
	err := walk.each(ctx, func(d decision) { terms[d.episode] += math.Exp(d.logWeight) * d.gain })
	if err == nil && slices.ContainsFunc(terms, func(x float64) bool { return !finite(x) }) {
		err = errors.New("a per-decision weight is too large for plain importance sampling; normalise the weights (wis)")
	}
	return terms, err
}

// decision is one step with its discounted reward and its weight so far.
type decision struct {
	episode, time   int
	gain, logWeight float64
	last            bool
}

type decisionWalk struct {
	log   *Log
	ratio ratios
	limit float64
}

// each visits every step that has a positive weight.
func (w decisionWalk) each(ctx context.Context, visit func(decision)) error {
	c := w.log.cursor()
	for e := range w.log.Episodes() {
		if e%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		logWeight := 0.0
		for c.start(e); c.next(); {
			r, err := w.ratio(c)
			if err != nil {
				return err
			}
			if logWeight += r; math.IsInf(logWeight, -1) {
				break
			}
			visit(decision{e, c.step.Time, c.gain, min(logWeight, w.limit), c.row+1 == c.end && len(c.runs) == 0})
		}
	}
	return nil
}

// normalizedTerms is for the estimate Σ μ(t), where μ(t) is the weighted mean of the
// discounted rewards at time t, and an episode that has ended keeps its weight and
// earns 0. Each term is the estimate plus the episode's influence on it.
func (w decisionWalk) normalizedTerms(ctx context.Context) ([]float64, error) {
	horizon := w.log.spec.Horizon
	running, ending := make([]logSum, horizon), make([]logSum, horizon)
	if err := w.each(ctx, func(d decision) {
		if running[d.time].add(d.logWeight); d.last {
			ending[d.time].add(d.logWeight)
		}
	}); err != nil {
		return nil, err
	}
	logTotals := make([]float64, horizon)
	var ended logSum
	for t, total := range running {
		total.add(ended.log())
		logTotals[t] = total.log()
		ended.add(ending[t].log())
	}

	means := make([]float64, horizon)
	share := func(d decision) float64 { return math.Exp(d.logWeight - logTotals[d.time]) }
	if err := w.each(ctx, func(d decision) { means[d.time] += share(d) * d.gain }); err != nil {
		return nil, err
	}
	// An episode that ends at t goes on to pull down each later mean, in all by
	// later[t] times its share of floor[t], the least of the later totals.
	later, floor := make([]float64, horizon), make([]float64, horizon)
	estimate := means[horizon-1]
	floor[horizon-1] = math.Inf(1)
	for t := horizon - 2; t >= 0; t-- {
		floor[t] = min(floor[t+1], logTotals[t+1])
		later[t] = means[t+1]*math.Exp(floor[t]-logTotals[t+1]) + later[t+1]*math.Exp(floor[t]-floor[t+1])
		estimate += means[t]
	}

	terms := slices.Repeat([]float64{estimate}, w.log.Episodes())
	n := float64(len(terms))
	return terms, w.each(ctx, func(d decision) {
		terms[d.episode] += n * share(d) * (d.gain - means[d.time])
		if d.last {
			terms[d.episode] -= n * math.Exp(d.logWeight-floor[d.time]) * later[d.time]
		}
	})
}
