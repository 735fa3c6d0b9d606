package offpolicy

import (
	"context"
	"errors"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// Stratum is the episodes that one behavior policy runs.
type Stratum struct {
	Policy   policy.Policy // nil stands for the target in [Densities], which spares asking it twice
	Episodes int

	// Blind, if the policy was fitted to the episodes that are being weighed, holds the
	// same fit made without each fold of them: episode i is in fold i%len(Blind). An
	// episode would otherwise raise its own probability, and so lower its own weight,
	// which understates the risk.
	Blind []policy.Policy
}

// Run runs the episodes in batches of a bounded number of steps, with whole observations.
func (s Stratum) Run(ctx context.Context, runner *rollout.Runner, visit func(*env.Trajectories) error) error {
	// A batch has enough episodes to share among workers, unless they may be very long.
	const steps, mostNumbers = 1 << 15, 8_000_000
	problem := runner.Spec()
	least := min(64, max(mostNumbers/(4+problem.Observation.Dim()+problem.Action.Dim())/max(problem.Horizon, 1), 2))
	for left, size := s.Episodes, least; left > 0; {
		batch, err := runner.CollectAll(ctx, s.Policy, min(size, left))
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

// Densities returns, for each episode, the sum over strata of episodes·behavior/target,
// which is +Inf if the target cannot produce it. All the strata's episodes over that sum
// is its weight by the balance heuristic of Veach and Guibas, whichever stratum ran it.
func Densities(batch *env.Trajectories, target policy.Policy, strata []Stratum) ([]float64, error) {
	own, err := logLikelihoods(batch, target)
	if err != nil {
		return nil, err
	}
	sums := make([]float64, len(own))
	for _, s := range strata {
		logs := own
		if s.Blind != nil {
			logs, err = logLikelihoods(batch, s.Blind...)
		} else if s.Policy != nil {
			logs, err = logLikelihoods(batch, s.Policy)
		}
		if err != nil {
			return nil, err
		}
		for i := range sums {
			if math.IsInf(own[i], -1) {
				sums[i] = math.Inf(1)
			} else {
				sums[i] += float64(s.Episodes) * math.Exp(logs[i]-own[i])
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
		policy.Prefetch(p, batch)
	}
	var step env.TimeStep
	for e, episode := range batch.Episodes {
		for i := episode.Start; i < episode.End && !math.IsInf(sums[e], -1); i++ {
			log, err := actors[e%len(actors)].LogProbability(&step, batch.At(i, &step))
			if err != nil {
				return nil, err
			}
			if math.IsNaN(log) {
				return nil, errors.New("offpolicy: a policy's log-probability is NaN")
			}
			sums[e] += log
		}
	}
	return sums, nil
}
