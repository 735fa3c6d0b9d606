// Package exact evaluates a policy on an environment's model, without sampling.
//
// It carries probability forward in time over pairs of a state and a return so
// far. The cost grows with the number of distinct returns, which is small when
// rewards are multiples of a common unit, and can grow exponentially under
// discounting. Past the limits of [Config] it stops with [ErrTooLarge].
//
// Returns are merged only if rounding can explain their difference, and a mass
// is dropped only when it underflows, below about 1e-308.
package exact

import (
	"context"
	"errors"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Distribution returns the distribution of the policy's discounted return. The
// model must not be in use on another goroutine.
func Distribution(ctx context.Context, model env.Model, p policy.Policy, config Config) (riskmeasures.Distribution, error) {
	return evaluate(ctx, model, p, config, false)
}

// Values returns the value of each measure for the policy's return. If all are
// linear and the policy does not look at its return so far, it carries one mass
// for each state and no returns, so the number of distinct returns is no limit.
// A value that is not finite is an error.
func Values(ctx context.Context, model env.Model, p policy.Policy, config Config, measures ...riskmeasures.Measure) ([]float64, error) {
	linear := true
	for _, m := range measures {
		if err := riskmeasures.Validate(m); err != nil {
			return nil, err
		}
		linear = linear && riskmeasures.IsLinear(m)
	}
	d, err := evaluate(ctx, model, p, config, linear)
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(measures))
	for i, m := range measures {
		e, err := riskmeasures.Evaluate(m, d, 0.95) // an exact value has no interval
		if err != nil {
			return nil, err
		}
		values[i] = e.Value
	}
	return values, nil
}

// CheckPolicy returns an error if a short walk over the model brings the policy to a
// state in which it cannot act. Sampling would find that late, or miss it. A policy or
// model that cannot be walked passes, since sampling needs neither to list its chances.
func CheckPolicy(ctx context.Context, model env.Model, p policy.Policy) error {
	if _, costly := p.(policy.Prefetcher); costly { // the walk would not be short
		return ctx.Err()
	}
	config := DefaultConfig()
	config.MaxWork = 1_000_000 // a few milliseconds
	walk := func(p policy.Policy) error {
		if _, err := evaluate(ctx, model, p, config, true); !errors.Is(err, ErrTooLarge) {
			return err
		}
		return nil
	}
	fault := walk(p)
	if fault == nil || errors.Is(fault, errNoChooser) || model == nil {
		return ctx.Err()
	}
	if uniform, err := policy.Uniform(model.Spec()); err != nil || walk(uniform) != nil {
		return ctx.Err() // the fault is the model's
	}
	return fault
}

// evaluate returns the distribution of returns or, if meanOnly, any with its mean.
func evaluate(ctx context.Context, model env.Model, p policy.Policy, config Config, meanOnly bool) (d riskmeasures.Distribution, err error) {
	var g graph
	defer g.explain("policy", &err)
	if model == nil || p == nil {
		return d, errors.New("it needs a model and a policy, and one is nil")
	}
	if err := g.open(ctx, model, config); err != nil {
		return d, err
	}
	c, err := newChain(&g, p)
	if err != nil {
		return d, err
	}

	if meanOnly && !c.seesReturn {
		mean, err := meanReturn(c)
		if err != nil {
			return d, err
		}
		return distributionOf([]atom{{value: mean, mass: 1}})
	}
	atoms, err := allReturns(c)
	if err != nil {
		return d, err
	}
	return distributionOf(atoms)
}

func distributionOf(atoms []atom) (riskmeasures.Distribution, error) {
	values, masses := make([]float64, len(atoms)), make([]float64, len(atoms))
	for i, a := range atoms {
		if !finite(a.value) {
			return riskmeasures.Distribution{}, errOverflow
		}
		values[i], masses[i] = a.value, a.mass
	}
	return riskmeasures.FromWeights(values, masses, riskmeasures.Probabilities)
}
