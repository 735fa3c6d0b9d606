// Package score learns by the score-function gradient of a risk measure,
//
//	E[(influence(G) - baseline) * sum over t of grad log pi(a_t | s_t)].
//
// It is the part that pgcpt and pncpt share; they differ in their [Stepper].
package score

import (
	"context"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// Config is what the two agents let a user set.
type Config struct {
	Batch   int
	Entropy float64
	Warmup  float64
}

// Stepper turns advantages into a change of the parameters.
type Stepper interface {
	Step(p policy.Trainable, batch *env.Trajectories, advantages []float64, fraction float64) ([]float64, error)
}

// Learner is an agents.Agent.
type Learner struct {
	config  Config
	measure riskmeasures.Measure
	stepper Stepper
	policy  policy.Trainable
	values  table
	risk    table
}

// New returns a learner.
func New(p policy.Trainable, m riskmeasures.Measure, stepper Stepper, config Config) (*Learner, error) {
	return &Learner{config: config, measure: m, stepper: stepper, policy: p}, riskmeasures.Validate(m)
}

// Policy returns the policy.
func (l *Learner) Policy() policy.Policy { return l.policy }

// Learn does an iteration.
func (l *Learner) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	f := budget.Fraction()
	n := min(budget.Left(), max(16, int(float64(budget.Total)/500*(0.25+2*f))))
	batch, err := runner.Collect(ctx, l.policy, n)
	if err != nil {
		return agents.Iteration{}, err
	}
	d, err := riskmeasures.FromSamples(batch.Returns())
	if err != nil {
		return agents.Iteration{}, err
	}
	states := runner.Spec().Observation.Count
	mix := 1.0
	if l.config.Warmup > 0 {
		mix = min(1, f/l.config.Warmup)
	}
	influence := riskmeasures.Influence(l.measure, d)
	phi, mean := make([]float64, len(batch.Steps)), make([]float64, len(batch.Steps))
	for _, e := range batch.Episodes {
		x := influence(e.Return)
		for i := e.Start; i < e.End; i++ {
			phi[i], mean[i] = x, e.Return-batch.Steps[i].Return
		}
	}
	l.risk.subtract(batch, phi, states)
	l.values.subtract(batch, mean, states)
	normalize(phi)
	normalize(mean)
	if riskmeasures.IsLinear(l.measure) {
		mix = 0
	}
	logs, err := policy.LogProbabilities(l.policy, batch)
	if err != nil {
		return agents.Iteration{}, err
	}
	tau := l.config.Entropy * math.Max(0, 1-f/0.7)
	for i := range phi {
		phi[i] = mix*phi[i] + (1-mix)*mean[i] - tau*logs[i]
	}
	parameters, err := l.stepper.Step(l.policy, batch, phi, f)
	if err != nil {
		return agents.Iteration{}, err
	}
	if l.policy, err = l.policy.WithParameters(parameters); err != nil {
		return agents.Iteration{}, err
	}
	return agents.Iteration{Objective: l.measure.Value(d), Mean: d.Mean()}, nil
}

type table struct{}

func (table) subtract(batch *env.Trajectories, x []float64, states int) {
	sums, counts := make([]float64, max(1, states)), make([]float64, max(1, states))
	for i, s := range batch.Steps {
		sums[s.Index] += x[i]
		counts[s.Index]++
	}
	for i, s := range batch.Steps {
		x[i] -= sums[s.Index] / counts[s.Index]
	}
}

func normalize(x []float64) {
	sum := 0.0
	for _, v := range x {
		sum += v * v
	}
	if sum > 0 {
		scale := 1 / math.Sqrt(sum/float64(len(x)))
		for i := range x {
			x[i] *= scale
		}
	}
}
