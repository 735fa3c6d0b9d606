package bpsr

import (
	"context"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// folds is the number of folds. Episode i is in fold i%folds.
const folds = 6

// pool weights the episodes of several policies by the balance heuristic of
// Veach and Guibas: whichever policy ran it, an episode weighs its probability
// under the target over that under the mixture of them all.
type pool struct {
	target  policy.Policy
	strata  []offpolicy.Stratum
	returns []float64
	density []float64 // for each episode, the sum over strata of n·behavior/target

	kept env.Trajectories // all the episodes, until the last strata
}

// add runs further strata. Unless it keeps their steps, none can follow. If it
// fails, the pool is as it was.
func (p *pool) add(ctx context.Context, runner *rollout.Runner, keep bool, strata ...offpolicy.Stratum) error {
	strata = slices.DeleteFunc(strata, func(s offpolicy.Stratum) bool { return s.Episodes == 0 })
	density, err := offpolicy.Densities(&p.kept, p.target, strata)
	if err != nil {
		return err
	}
	for i := range density {
		density[i] += p.density[i]
	}
	for i := range strata {
		strata[i].Blind = nil // later episodes had no part in the fit
	}
	all, returns := slices.Concat(p.strata, strata), p.returns
	var fresh env.Trajectories
	for _, s := range strata {
		if s.Policy == nil {
			s.Policy = p.target
		}
		err := s.Run(ctx, runner, func(batch *env.Trajectories) error {
			more, err := offpolicy.Densities(batch, p.target, all)
			density, returns = append(density, more...), append(returns, batch.Returns()...)
			if keep {
				fresh.Append(batch)
				if err := room.Fit(ctx, recorded(runner.Spec()), float64(len(p.kept.Steps)+len(fresh.Steps))); err != nil {
					return fmt.Errorf("bpsr: the search's %w, or use fewer episodes or a shorter horizon", err)
				}
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	p.strata, p.returns, p.density = all, returns, density
	if p.kept.Append(&fresh); !keep {
		p.kept = env.Trajectories{}
	}
	return nil
}

func (p *pool) episodes() Episodes {
	e := Episodes{Returns: slices.Clip(p.returns), Weights: make([]float64, len(p.returns))}
	for i, density := range p.density {
		e.Weights[i] = float64(len(p.returns)) / density
	}
	for _, s := range p.strata {
		e.Strata = append(e.Strata, s.Episodes)
	}
	return e
}

// recorded returns what a stratum's batches keep of each step.
func recorded(problem env.Spec) policy.Spec {
	return policy.Spec{Observation: problem.Observation, Action: problem.Action}
}
