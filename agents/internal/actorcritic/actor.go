package actorcritic

import (
	"cmp"
	"context"
	"math"

	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/policy"
)

// likelihood returns the gradient, at some parameters, of the weighted sum of the
// log-probabilities of some steps. It gets the weights from weigh, which sees the logs.
type likelihood = func(parameters []float32, rows []int32, weigh func(logs, weights []float32)) ([]float32, error)

// improve returns the policy after some passes of Adam on the clipped surrogate, and
// its divergence from the one that took the steps, as of the last minibatches.
func (l *Learner) improve(ctx context.Context, p policy.Trainable, adam nn.Adam, b *batch, plan plan) (_ policy.Trainable, _ nn.Adam, kl float64, err error) {
	if l.variant.Step != nil {
		p, kl, err = l.stepOnce(p, b)
		return p, adam, kl, err
	}
	gradientOf := anyLikelihood(p, &b.Trajectories)
	if net, ok := p.(network); ok {
		if gradientOf, err = net.Likelihood(&b.Trajectories); err != nil {
			return nil, adam, 0, err
		}
	}
	parameters, adam := convert[float32](p.Parameters()), adam.Clone()
	done := 0
	for rows := range minibatches(len(b.Steps), plan, plan.random) {
		latest := 0.0
		gradient, err := gradientOf(parameters, rows, func(logs, weights []float32) {
			for k, i := range rows {
				change := min(float64(logs[k])-b.LogProbabilities[i], mostChange)
				ratio := math.Exp(change)
				// One clip for all would let a rare disaster pull no further than any small gain.
				clip := plan.Clip * max(1, math.Abs(b.advantages[i])/2)
				weights[k] = float32(rl.ClippedSurrogate(ratio, b.advantages[i], clip) / float64(len(rows)))
				latest += (ratio - 1 - change) / float64(len(rows))
			}
		})
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return nil, adam, 0, err
		}
		if kl += (latest - kl) / 4; kl > 3*mostKL || kl > mostKL && done >= len(b.Steps) {
			break
		}
		done += len(rows)
		adam.Ascend(parameters, gradient, plan.Rate)
	}
	p, err = p.WithParameters(withNoiseUnder(plan.mostNoise, p, convert[float64](parameters)))
	return p, adam, kl, err
}

// withNoiseUnder caps a Gaussian network's last parameters, which are the logarithms of its deviations.
func withNoiseUnder(most float64, p policy.Trainable, parameters []float64) []float64 {
	if _, ok := p.(network); ok {
		for i := len(parameters) - p.Spec().Action.Dim(); i < len(parameters); i++ {
			parameters[i] = min(parameters[i], math.Log(most))
		}
	}
	return parameters
}

const (
	// mostChange bounds a log-ratio. The clip does not bound that of a bad action, and one such step would swamp the rest.
	mostChange = 2

	// mostKL ends the passes over a batch; in the first, three times as much does. The clip
	// alone lets a policy slide now and then, and lose all that it has learned.
	mostKL = 0.05
)

// stepOnce takes the variant's step.
func (l *Learner) stepOnce(p policy.Trainable, b *batch) (_ policy.Trainable, kl float64, err error) {
	parameters, err := l.variant.Step(p, &b.Trajectories, b.advantages)
	if err != nil {
		return nil, 0, err
	}
	if p, err = p.WithParameters(parameters); err != nil {
		return nil, 0, err
	}
	logs, err := policy.LogProbabilities(p, &b.Trajectories)
	for i, log := range logs {
		change := min(log-b.LogProbabilities[i], mostChange)
		kl += (math.Expm1(change) - change) / float64(len(logs))
	}
	return p, kl, err
}

// anyLikelihood is that of a policy which offers only [policy.Trainable].
func anyLikelihood(p policy.Trainable, steps *env.Trajectories) likelihood {
	var (
		some env.Trajectories
		step env.TimeStep
	)
	return func(parameters []float32, rows []int32, weigh func(logs, weights []float32)) ([]float32, error) {
		moved, err := p.WithParameters(convert[float64](parameters))
		if err != nil {
			return nil, err
		}
		some.Clear()
		for _, i := range rows {
			action := steps.At(int(i), &step)
			some.Add(&step, action, step.Observation.Vector != nil)
		}
		some.End(&step)
		logs, err := policy.LogProbabilities(moved, &some)
		if err != nil {
			return nil, err
		}
		weights := make([]float32, len(rows))
		weigh(convert[float32](logs), weights)
		gradient, err := moved.Gradient(&some, convert[float64](weights))
		return convert[float32](gradient), err
	}
}
