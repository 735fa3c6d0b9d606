package search

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/simopt"
)

const (
	pilotShare = 0.01 // of the budget
	maxPilot   = 200  // episodes

	// tableChange is a little more than the root mean square change in a
	// uniform table's log-probabilities when each logit moves by ±1.
	tableChange = 1.3
	leastUnit   = 1e-4
	probes      = 8 // perturbations tried at each size
	probeStream = 0x70696c6f_00000000
)

// pilot is the first iteration. It runs the starting policy, to calibrate its
// inputs and to see how strongly its parameters act.
func (a *agent) pilot(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	n := min(int(math.Ceil(pilotShare*float64(budget.Total))), maxPilot, budget.Left(),
		room.Episodes(a.policy.Spec(), float64(runner.Spec().Horizon)))
	batch, err := runner.Collect(ctx, a.policy, n)
	if err != nil {
		return agents.Iteration{}, err
	}
	returns, err := riskmeasures.FromSamples(batch.Returns())
	if err != nil {
		return agents.Iteration{}, err
	}
	value := a.measure.Value(returns)
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return agents.Iteration{}, &simopt.PointError{Point: a.policy.Parameters(), Err: fmt.Errorf("the estimate is %v; it must be a finite number", value)}
	}
	p, err := policy.Calibrate(a.policy, batch)
	if err != nil {
		return agents.Iteration{}, err
	}
	start, unit := p.Parameters(), 1.0
	if !a.config.Plain {
		if unit, err = findUnit(ctx, p, batch, runner.Seed()); err != nil {
			return agents.Iteration{}, err
		}
	}
	optimizer, err := a.build(start, unit)
	if err != nil {
		return agents.Iteration{}, err
	}
	a.policy, a.start, a.unit, a.optimizer = p, start, unit, optimizer
	return agents.Iteration{Objective: value, Mean: returns.Mean()}, nil
}

// findUnit returns how far, up to 1, all of p's parameters can move at once and
// change its choices no more than a table's would. In a table one logit stands
// behind each choice, but in a network many weights add up.
func findUnit(ctx context.Context, p policy.Trainable, batch *env.Trajectories, seed uint64) (float64, error) {
	before, err := policy.LogProbabilities(p, batch)
	if err != nil {
		return 0, err
	}
	limit := tableChange * math.Sqrt(probes*float64(len(before)))
	for unit := 1.0; unit > leastUnit; unit /= math.Sqrt2 {
		random, change := rng.New(seed, probeStream), 0.0
		for i := 0; i < probes && change <= limit; i++ {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			after, err := perturbedLogs(p, unit, batch, random)
			if err != nil {
				return 0, err
			}
			change = math.Hypot(change, floats.Distance(before, after, 2))
		}
		if change <= limit {
			return unit, nil
		}
	}
	return leastUnit, nil
}

// perturbedLogs returns the batch's log-probabilities after each of p's
// parameters has moved by ±size.
func perturbedLogs(p policy.Trainable, size float64, batch *env.Trajectories, random *rng.Stream) ([]float64, error) {
	x := p.Parameters()
	for i := range x {
		x[i] += size * float64(2*random.IntN(2)-1)
	}
	moved, err := p.WithParameters(x)
	if err != nil {
		return nil, err
	}
	return policy.LogProbabilities(moved, batch)
}
