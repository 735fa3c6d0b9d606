package bpsr

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// stratum is the episodes that one policy runs. A nil policy is the target.
type stratum struct {
	policy policy.Policy
	n      int

	// blind, if the policy was fitted to the pool's earlier episodes, holds the
	// same fit made without each fold of them. An episode would otherwise raise its
	// own probability, and so lower its own weight, which understates the risk.
	blind []policy.Policy
}

// folds is the number of folds. Episode i is in fold i%folds.
const folds = 6

// pool weights the episodes of several policies by the balance heuristic of
// Veach and Guibas: whichever policy ran it, an episode weighs its probability
// under the target over that under the mixture of them all.
type pool struct {
	target  policy.Policy
	strata  []stratum
	returns []float64
	density []float64 // for each episode, the sum over strata of n·behavior/target

	kept env.Trajectories // all the episodes, until the last strata
}

// add runs further strata. Unless it keeps their steps, none can follow. If it
// fails, the pool is as it was.
func (p *pool) add(ctx context.Context, runner *rollout.Runner, keep bool, strata ...stratum) error {
	strata = slices.DeleteFunc(strata, func(s stratum) bool { return s.n == 0 })
	density, err := densities(&p.kept, p.target, strata)
	if err != nil {
		return err
	}
	for i := range density {
		density[i] += p.density[i]
	}
	for i := range strata {
		strata[i].blind = nil // later episodes had no part in the fit
	}
	all, returns := slices.Concat(p.strata, strata), p.returns
	var fresh env.Trajectories
	for _, s := range strata {
		if s.policy == nil {
			s.policy = p.target
		}
		err := stream(ctx, runner, s, func(batch *env.Trajectories) error {
			more, err := densities(batch, p.target, all)
			density, returns = append(density, more...), append(returns, batch.Returns()...)
			if keep {
				fresh.Append(batch)
				if most := room.Steps(recorded(runner.Spec())); len(p.kept.Steps)+len(fresh.Steps) > most {
					return fmt.Errorf("bpsr: %w: the search passes the limit of %d steps; use fewer episodes, or a shorter horizon", agents.ErrTooLarge, most)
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
		e.Strata = append(e.Strata, s.n)
	}
	return e
}

// recorded returns what [stream] keeps of each step.
func recorded(problem env.Spec) policy.Spec {
	return policy.Spec{Observation: problem.Observation, Action: problem.Action}
}

// stream runs a stratum in batches of a bounded number of steps.
func stream(ctx context.Context, runner *rollout.Runner, s stratum, visit func(*env.Trajectories) error) error {
	const steps = 1 << 15
	least := min(64, room.Episodes(recorded(runner.Spec()), float64(runner.Spec().Horizon)))
	for left, size := s.n, least; left > 0; {
		batch, err := runner.CollectAll(ctx, s.policy, min(size, left))
		if err != nil {
			return err
		}
		if err := visit(batch); err != nil {
			return err
		}
		n := len(batch.Episodes)
		left, size = left-n, max(steps*n/max(len(batch.Steps), n), least)
	}
	return nil
}

// densities returns, for each episode, the sum over strata of n·behavior/target.
// It is +Inf for an episode that the target cannot produce.
func densities(batch *env.Trajectories, target policy.Policy, strata []stratum) ([]float64, error) {
	own, err := logLikelihoods(batch, target)
	if err != nil {
		return nil, err
	}
	sums := make([]float64, len(own))
	for _, s := range strata {
		logs := own
		if s.blind != nil {
			logs, err = logLikelihoods(batch, s.blind...)
		} else if s.policy != nil {
			logs, err = logLikelihoods(batch, s.policy)
		}
		if err != nil {
			return nil, err
		}
		for i := range sums {
			if math.IsInf(own[i], -1) {
				sums[i] = math.Inf(1)
			} else {
				sums[i] += float64(s.n) * math.Exp(logs[i]-own[i])
			}
		}
	}
	return sums, nil
}

// logLikelihoods returns the log-probability of each episode's actions, under the
// policies in turn. It stops at an action that the policy never takes, since the
// policy may be silent on what follows.
func logLikelihoods(batch *env.Trajectories, policies ...policy.Policy) ([]float64, error) {
	actors, sums := make([]policy.Actor, len(policies)), make([]float64, len(batch.Episodes))
	for i, p := range policies {
		actors[i] = p.Actor()
	}
	var step env.TimeStep
	for e, episode := range batch.Episodes {
		for i := episode.Start; i < episode.End && !math.IsInf(sums[e], -1); i++ {
			log, err := actors[e%len(actors)].LogProbability(&step, batch.At(i, &step))
			if err != nil {
				return nil, err
			}
			if math.IsNaN(log) {
				return nil, errors.New("bpsr: a policy's log-probability is NaN")
			}
			sums[e] += log
		}
	}
	return sums, nil
}
