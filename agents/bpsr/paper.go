package bpsr

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/rollout"
)

// The paper's number of iterations, and its batch, which here is the least.
const paperIterations, paperBatch = 20, 5

// learnPaper is an iteration of Algorithm 1. The first runs the target, to bound
// the quantile from above and so fix φ. Each later one runs the behavior policy b
// and steps along
//
//	E[(ρ·φ)² Σ grad log b] / E[(ρ·φ)²],
//
// the descent direction of the log of the variance. The paper gives no step size,
// and this one is free of the rewards' scale.
func (a *Agent) learnPaper(ctx context.Context, runner *rollout.Runner, budget agents.Budget) error {
	n := max((budget.Total+paperIterations)/(paperIterations+1), paperBatch)
	if budget.Left() < n+paperBatch {
		n = budget.Left()
	}
	if a.stage == 0 {
		return a.paperPilot(ctx, runner, n)
	}
	e := a.episodes
	if a.stage == 1 {
		e = Episodes{} // the estimate leaves out the pilot
	}
	parameters := a.current.Parameters()
	gradient, moment, unit := make([]float64, len(parameters)), 0.0, 0.0
	err := offpolicy.Stratum{Policy: a.current, Episodes: n}.Run(ctx, runner, func(batch *env.Trajectories) error {
		ratios, err := offpolicy.Densities(batch, a.target, []offpolicy.Stratum{{Policy: a.current, Episodes: 1}})
		if err != nil {
			return err
		}
		squares := make([]float64, len(ratios))
		for i, episode := range batch.Episodes {
			e.Returns, e.Weights = append(e.Returns, episode.Return), append(e.Weights, 1/ratios[i])
			term := a.size(episode.Return) / ratios[i]
			if unit == 0 {
				unit = term // keeps the squares in range
			}
			if term > 0 {
				squares[i] = (term / unit) * (term / unit)
			}
		}
		part, err := a.current.Gradient(batch, bySteps(batch, squares))
		if err != nil {
			return err
		}
		floats.Add(gradient, part)
		moment += floats.Sum(squares)
		return nil
	})
	if err != nil {
		return err
	}
	if moment > 0 { // no step is longer than 1
		floats.AddScaled(parameters, 1/max(moment, floats.Norm(gradient, 2)), gradient)
	}
	next, err := a.current.WithParameters(parameters)
	if err != nil {
		return err
	}
	e.Strata = append(e.Strata, n)
	a.current, a.behavior, a.episodes = next, next, e
	return nil
}

func (a *Agent) paperPilot(ctx context.Context, runner *rollout.Runner, n int) error {
	pilot := Episodes{Weights: slices.Repeat([]float64{1}, n), Strata: []int{n}}
	err := offpolicy.Stratum{Policy: a.target, Episodes: n}.Run(ctx, runner, func(batch *env.Trajectories) (err error) {
		if pilot.Returns == nil {
			a.current, err = a.family.origin(batch)
		}
		pilot.Returns = append(pilot.Returns, batch.Returns()...)
		return err
	})
	if err != nil {
		return err
	}
	a.episodes = pilot
	a.size, err = influenceSize(pilot, a.measure)
	return err
}
