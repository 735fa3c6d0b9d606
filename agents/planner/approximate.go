package planner

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

// The most episodes, and about the most steps, simulated to score one rule.
const simulatedEpisodes, simulatedSteps = 20_000, 2_000_000

// approximate returns a plan that ignores the return so far, at a cost that does
// not depend on the number of returns. Under an exponential utility such a plan
// is optimal. It tries a range of them, and keeps the one that the measure
// prefers in episodes simulated from the model.
func approximate(ctx context.Context, m *model, measure riskmeasures.Measure) (_ policy.Policy, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in the measure: %v", cause)
		}
	}()
	best, returns, err := tryAversion(ctx, m, 0)
	if err != nil {
		return nil, err
	}
	if riskmeasures.IsLinear(measure) {
		return best.savable()
	}
	most, spread := measure.Value(returns), deviation(returns)
	if spread == 0 {
		spread = max(math.Abs(returns.Mean()), -m.table.Worst, math.SmallestNonzeroFloat64)
	}
	for _, aversion := range []float64{0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 64, -0.25, -1, -4} {
		if math.IsInf(aversion/spread, 0) {
			continue
		}
		r, returns, err := tryAversion(ctx, m, aversion/spread)
		if err != nil {
			return nil, err
		}
		if value := measure.Value(returns); value > most {
			best, most = r, value
		}
	}
	return best.savable()
}

// shortcuts says how the plan of [approximate] may fall short of the best.
func shortcuts(m *model, measure riskmeasures.Measure) (warnings warning.List) {
	const cause = "the learned table is too large to solve, so the plan "
	if !riskmeasures.IsLinear(measure) {
		warnings.Addf(warning.Approximate, cause+"ignores the return so far, and a better one may exist; shorten the horizon, or compare with another agent")
	}
	if err := riskmeasures.CheckObjective(measure); err != nil {
		warnings.Addf(warning.Setting, "%v", err)
	}
	if m.depth() < m.limit {
		warnings.Addf(warning.Approximate, cause+"looks only %d of %d steps ahead", m.depth(), m.limit)
	}
	return warnings
}

// deviation returns the standard deviation, without overflow.
func deviation(d riskmeasures.Distribution) (sd float64) {
	mean := d.Mean()
	for i, x := range d.Values() {
		sd = math.Hypot(sd, (x-mean)*math.Sqrt(d.Masses()[i]))
	}
	return sd
}

// tryAversion returns the rule that maximises -log E[exp(-aversion*return)]/aversion,
// or the mean if aversion is 0, with simulated returns.
func tryAversion(ctx context.Context, m *model, aversion float64) (*rule, riskmeasures.Distribution, error) {
	var step env.TimeStep
	skipped := m.limit - m.depth()
	r, err := induct(ctx, m, func(t, state int, later []float64) (int, float64) {
		// Values are discounted to t, and the aversion with them.
		local := aversion * math.Pow(m.spec.Discount, float64(t-skipped))
		m.Observe(t, state, &step)
		best, most := anyAction, 0.0
		for action := range m.spec.Action.Count {
			if !step.Allows(action) {
				continue
			}
			outcomes := m.Transitions(t, state, action)
			if value := equivalent(outcomes, later, m.spec.Discount, local); best == anyAction || value > most {
				best, most = action, value
			}
		}
		return best, most
	})
	if err != nil {
		return nil, riskmeasures.Distribution{}, err
	}
	returns, err := simulate(ctx, m, r)
	return r, returns, err
}

// equivalent returns the sure amount that is worth as much as the outcomes.
func equivalent(outcomes []env.Transition, later []float64, discount, aversion float64) float64 {
	value := func(o env.Transition) float64 {
		if o.Terminated {
			return o.Reward
		}
		return o.Reward + discount*later[o.Next]
	}
	mean, pivot := 0.0, value(outcomes[0]) // the pivot keeps every exponent at most 0
	for _, o := range outcomes {
		x := value(o)
		if mean += o.Probability * x; aversion*(x-pivot) < 0 {
			pivot = x
		}
	}
	if aversion == 0 {
		return mean
	}
	sum := 0.0
	for _, o := range outcomes {
		sum += o.Probability * math.Expm1(-aversion*(value(o)-pivot))
	}
	return pivot - math.Log1p(sum)/aversion
}

// simulate runs a rule on the model. All rules meet the same random numbers.
func simulate(ctx context.Context, m *model, r *rule) (riskmeasures.Distribution, error) {
	starts := m.Starts()
	chances := make([]float64, len(starts))
	for i, start := range starts {
		chances[i] = start.Probability
	}
	var returns []float64
	for steps := 0; steps < simulatedSteps && len(returns) < simulatedEpisodes; {
		if err := ctx.Err(); err != nil {
			return riskmeasures.Distribution{}, err
		}
		stream := rng.New(0, uint64(len(returns)))
		o := env.Transition{Next: starts[stream.Choose(chances)].State}
		total, weight := 0.0, 1.0
		for t := 0; t < m.limit && !o.Terminated; t, steps = t+1, steps+1 {
			u := stream.Float64()
			for _, o = range m.Transitions(t, o.Next, r.at(t, o.Next)) {
				if u -= o.Probability; u < 0 {
					break
				}
			}
			total, weight = total+weight*o.Reward, weight*m.spec.Discount
		}
		returns = append(returns, total)
	}
	return riskmeasures.FromSamples(returns)
}
