package offpolicy

import (
	"context"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/regress"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

const (
	// An action is tried often enough in a state if that propensity in all states would
	// give it this many steps. In a short log, this part of an even share must do.
	leastTried, leastShare = 100, 0.3

	// influenceRounds is how often the influence is taken anew, at the latest policy's returns.
	influenceRounds = 3
)

// learnFromFeatures is fitted Q iteration (Ernst, Geurts and Wehenkel, 2005) for the measure's
// influence, over the actions that the logging policy takes often enough in each state. A
// network then learns those choices, so that the result is an ordinary policy.
func learnFromFeatures(ctx context.Context, log *Log, measure riskmeasures.Measure, config ModelConfig) (_ policy.Policy, err error) {
	defer recoverInfluence(measure, &err)
	if log, err = log.forOverlap(ctx, config); err != nil {
		return nil, err
	}
	uniform, err := policy.Uniform(log.spec)
	if err != nil {
		return nil, err
	}
	m := &fittedModel{}
	if m.fittedData, err = readFitted(ctx, log, uniform, config); err != nil {
		return nil, err
	}
	e := &ModelEstimate{log: log, fitted: m}
	if err := m.offerTried(ctx, log); err != nil {
		return nil, err
	}
	if err := e.fitMean(ctx); err != nil {
		return nil, err
	}
	// The logged returns are the start, since the best policy for the mean may be far from safe.
	returns, err := riskmeasures.FromSamples(m.returns)
	for round := 0; round < influenceRounds && err == nil && !riskmeasures.IsLinear(measure); round++ {
		returns, err = e.improve(ctx, measure, returns)
	}
	if err != nil {
		return nil, err
	}
	several := log.spec.Horizon > 1
	network := policy.DefaultMLPConfig()
	network.Seed, network.Time, network.Return = config.Seed, several, several && !riskmeasures.IsLinear(measure)
	return m.distill(ctx, log, network)
}

// improve finds the best response to the influence at some returns, and gives its returns.
func (e *ModelEstimate) improve(ctx context.Context, measure riskmeasures.Measure, returns riskmeasures.Distribution) (riskmeasures.Distribution, error) {
	influence, _, err := e.influence(measure, returns)
	if err != nil {
		return returns, err
	}
	// The mean breaks ties where the measure is indifferent, as above a tail's threshold.
	finals := e.fitted.finals
	worst, best := finals[0], finals[len(finals)-1]
	slope := max(1e-3*math.Abs(influence(best)-influence(worst)), 1e-12) / max(best-worst, 1e-300)
	p, err := e.fitted.pass(ctx, func(x float64) float64 { return influence(x) + slope*(x-worst) }, e.fitted.mean)
	if err != nil {
		return returns, err
	}
	return e.distributionOf(p)
}

// offerTried makes the layers choose among the actions that the logging policy takes often enough.
func (d *fittedData) offerTried(ctx context.Context, log *Log) error {
	actions := log.spec.Action.Count
	least, supported := float32(min(leastTried/float64(log.Steps()), leastShare/float64(actions))), make([]bool, actions)
	for t := range d.layers {
		d.layers[t].regrets = make([]float32, len(d.layers[t].target))
	}
	return d.walk(ctx, log.withoutStateVector(), func(c *cursor, l *layer, row int) error {
		if c.step.Time >= len(d.layers) {
			return nil
		}
		offered := l.target[row*actions:][:actions]
		log.supported(c.row, supported)
		for code, p := range log.logger.at(c.row) {
			if a := log.actionIndex[code]; p < least || !supported[a] {
				offered[a] = 0
			}
		}
		if slices.Max(offered) == 0 {
			offered[c.action.Index] = 1
		}
		return nil
	})
}

// choose marks the best of a row's offered actions. For a row that the model has not seen, it
// records how far each falls short of that, or NaN if it is not offered.
func (l *layer) choose(row int, q []float64, chosen []float32, held regress.Span) {
	offered, best := l.target[row*len(q):][:len(q)], -1
	for a := range q {
		if offered[a] > 0 && (best < 0 || q[a] > q[best]) {
			best = a
		}
	}
	chosen[best] = 1
	for a := 0; a < len(q) && held.From <= row && row < held.To; a++ {
		if l.regrets[row*len(q)+a] = float32(q[best] - q[a]); offered[a] == 0 {
			l.regrets[row*len(q)+a] = float32(math.NaN())
		}
	}
}
