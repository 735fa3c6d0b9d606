package offpolicy

import (
	"context"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// mistakes returns steps with actions that fall short of the best, drawn in proportion to how
// far, and how often each was drawn, as a list of their numbers.
func (d *fittedData) mistakes(ctx context.Context, log *Log) (batch env.Trajectories, drawn []int32, err error) {
	// An action that is not offered costs the row's largest regret, and a usual one more.
	usual, count, total := 1e-9, 1.0, 0.0
	for _, l := range d.layers {
		for _, regret := range l.regrets {
			if regret > 0 {
				usual, count = usual+float64(regret), count+1
			}
		}
	}
	each := func(visit func(c *cursor, action int, regret float64)) error {
		return d.walk(ctx, log, func(c *cursor, l *layer, row int) error {
			regrets, largest := l.regrets[row*l.Groups:][:l.Groups], float32(0)
			for _, regret := range regrets {
				if regret > largest {
					largest = regret
				}
			}
			for a, regret := range regrets {
				if math.IsNaN(float64(regret)) {
					regret = largest + float32(usual/count)
				}
				if c.step.Time < len(d.layers) && (c.step.Allowed == nil || c.step.Allowed[a]) {
					visit(c, a, float64(regret))
				}
			}
			return nil
		})
	}
	if err := each(func(_ *cursor, _ int, regret float64) { total += regret }); err != nil || total == 0 {
		return batch, nil, err
	}
	draws, carried := float64(min(1<<18, 1<<23/(log.spec.Observation.Dim()+1))), 0.0
	err = each(func(c *cursor, action int, regret float64) {
		var times float64
		if times, carried = math.Modf(carried + draws*regret/total); times > 0 {
			for range int(times) {
				drawn = append(drawn, int32(len(batch.Steps)))
			}
			batch.Add(&c.step, env.Action{Index: action}, true)
		}
	})
	return batch, drawn, err
}

// distill returns a network that avoids the regrets. It maximises Σ regret·log(1 - π), whose best
// π in any state is likeliest where the regret is least. Unlike the plain expected regret, that
// still has a slope where the network is sure of a wrong action.
func (d *fittedData) distill(ctx context.Context, log *Log, config policy.MLPConfig) (policy.Policy, error) {
	const steps, size, firstRate = 2000, 256, 0.01
	p, err := policy.NewMLP(log.spec, config)
	if err != nil {
		return nil, err
	}
	batch, drawn, err := d.mistakes(ctx, log)
	if err != nil || len(drawn) == 0 {
		return p, err // no action is better than another
	}
	if p, err = policy.Calibrate(p, &batch); err != nil {
		return nil, err
	}
	gradientOf, err := p.(interface {
		Likelihood(*env.Trajectories) (func([]float32, []int32, func(logs, weights []float32)) ([]float32, error), error)
	}).Likelihood(&batch)
	if err != nil {
		return nil, err
	}
	var adam nn.Adam
	learned, rows, stream := p.Parameters(), make([]int32, size), rng.New(config.Seed, 2)
	parameters := make([]float32, len(learned))
	for i, x := range learned {
		parameters[i] = float32(x)
	}
	for step := 0; step < steps && ctx.Err() == nil; step++ {
		for k := range rows {
			rows[k] = drawn[stream.IntN(len(drawn))]
		}
		gradient, err := gradientOf(parameters, rows, func(logs, weights []float32) {
			for k, logarithm := range logs {
				weights[k] = float32(-1 / max(math.Expm1(-float64(logarithm)), 1e-4) / size)
			}
		})
		if err != nil {
			return nil, err
		}
		adam.Ascend(parameters, gradient, firstRate*float64(steps-step)/steps)
	}
	for i, x := range parameters {
		learned[i] = float64(x)
	}
	if p, err = p.WithParameters(learned); err != nil {
		return nil, err
	}
	return policy.Noiseless(p), ctx.Err()
}
