package score

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/lagrange"
	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// exploreUntil is the share of a run at which the entropy bonus ends. It outlasts the
// default warm-up, and leaves the policy time to settle.
const exploreUntil = 0.6

// settings are the part of a run that never changes.
type settings struct {
	Config
	measure    riskmeasures.Measure
	leastBatch int
}

// run trains one policy for one measure.
type run struct {
	settings
	policy     policy.Trainable
	optimizer  Optimizer
	mean, risk term    // of the objective
	visits     visits  // nil before the first batch
	length     float64 // the mean steps of the last batch's episodes
	truncated  float64 // the share of them that met the time limit
	tail       tail    // of the returns since exploring ended
	spent      int
	finished   bool

	// Under floors.
	dual     lagrange.Dual
	floors   []term
	average  average
	extremes [2]extreme // of the objective, and of the slack

	// Memory that is reused.
	grouped Batch
	returns []float64
}

// iterate takes one step on a batch of fresh episodes.
func (r *run) iterate(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	progress, batch := budget.Fraction(), &r.grouped
	episodes, returns, err := r.collect(ctx, runner, budget)
	if err != nil {
		return agents.Iteration{}, err
	}
	iteration := agents.Iteration{Objective: r.measure.Value(returns), Mean: returns.Mean()}
	if math.IsNaN(iteration.Objective) || math.IsInf(iteration.Objective, 0) {
		return agents.Iteration{}, fmt.Errorf("the measure of %d returns is %v; it must be finite", len(episodes.Episodes), iteration.Objective)
	}
	dual, mix, err := r.dual.Next(r.returns, progress, float64(budget.Total))
	if err != nil {
		return agents.Iteration{}, err
	}
	iteration.Floors = mix.Progress
	if r.policy, err = policy.Calibrate(r.policy, episodes); err != nil {
		return agents.Iteration{}, err
	}
	r.visits = batch.fill(episodes, r.policy, r.visits)

	// advantage = (1-weight) * (reward-to-go - baseline) + weight * (utility - baseline) + floors + entropy bonus
	weight, utility := r.objective(returns, progress)
	if err := r.mean.addAdvantages(batch, mix.Objective*(1-weight), nil); err != nil {
		return agents.Iteration{}, err
	}
	if err := r.risk.addAdvantages(batch, mix.Objective*weight, utility); err != nil {
		return agents.Iteration{}, err
	}
	if err := r.addFloors(batch, mix); err != nil {
		return agents.Iteration{}, err
	}
	if err := r.addEntropyBonus(batch, r.Entropy*r.exploring(progress)); err != nil {
		return agents.Iteration{}, err
	}

	parameters, err := r.optimizer.Step(r.policy, batch)
	if err != nil {
		return agents.Iteration{}, err
	}
	budget.Spent += len(episodes.Episodes)
	if progress < exploreUntil && budget.Fraction() >= exploreUntil {
		r.visits.borrow(parameters) // now, so that the late episodes can correct it
	}
	next, err := r.policy.WithParameters(parameters)
	if err != nil {
		return agents.Iteration{}, err
	}
	if r.dual = dual; len(r.floors) > 0 {
		r.remember(batch, iteration.Objective, mix.Slack, progress)
	}
	r.policy, r.spent, r.finished = next, budget.Spent, budget.Left() == 0
	r.length, r.truncated = batch.Steps/float64(len(episodes.Episodes)), truncatedShare(episodes)
	if progress >= exploreUntil {
		r.tail = r.tail.with(returns)
	}
	return iteration, nil
}

func truncatedShare(episodes *env.Trajectories) float64 {
	n := 0
	for k := range episodes.Episodes {
		if episodes.Episodes[k].Truncated {
			n++
		}
	}
	return float64(n) / float64(len(episodes.Episodes))
}

// collect runs a batch of episodes, and returns them with the distribution of their returns.
func (r *run) collect(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (*env.Trajectories, riskmeasures.Distribution, error) {
	n, err := r.batchSize(ctx, budget, float64(runner.Spec().Horizon))
	if err != nil {
		return nil, riskmeasures.Distribution{}, err
	}
	episodes, err := runner.Collect(ctx, r.policy, n)
	if err != nil {
		return nil, riskmeasures.Distribution{}, err
	}
	r.returns = resize(r.returns, len(episodes.Episodes))
	for k := range r.returns {
		r.returns[k] = episodes.Episodes[k].Return
	}
	returns, err := riskmeasures.FromSamples(r.returns)
	return episodes, returns, err
}

// batchSize returns the number of episodes for the next iteration.
func (r *run) batchSize(ctx context.Context, budget agents.Budget, horizon float64) (int, error) {
	if r.Batch > 0 {
		n, length := min(r.Batch, budget.Left()), max(horizon, r.length, 1)
		if err := room.Fit(ctx, r.policy.Spec(), float64(n)*length); err != nil {
			return 0, fmt.Errorf("a batch of %d episodes of up to %.0f steps: %w, or lower batch", n, length, err)
		}
		return n, nil
	}
	// Most of a larger budget goes to larger batches, and the rest to more iterations.
	typical := math.Pow(float64(budget.Total)/1e6, 0.75) * millionBatch
	// Early steps need only a direction, and late ones must see the rare outcomes.
	grown := typical * (0.25 + 2*budget.Fraction())
	const ample = 50_000 // past this, more iterations are worth more
	n := min(max(int(min(grown, ample)), r.leastBatch), room.Episodes(r.policy.Spec(), cmp.Or(r.length, horizon)))
	if budget.Left() < n+n/2 {
		return budget.Left(), nil // a small last batch would end the run on a noisy step
	}
	return n, nil
}

func (r *run) addEntropyBonus(batch *Batch, weight float64) error {
	if weight <= 0 {
		return nil
	}
	logs, err := policy.LogProbabilities(r.policy, batch.Examples)
	for i, log := range logs {
		batch.Groups[i].Advantage += rl.EntropyBonus(weight, log)
	}
	return err
}

// result returns the policy to hand out. Once the run is over, it is tidied.
func (r *run) result() policy.Trainable {
	if r.visits == nil || !r.finished {
		return r.policy
	}
	if r.average != nil {
		return edited(r.policy, r.visits.borrow, r.average.set(r.policy.Spec().Action.Count))
	}
	return edited(r.policy, r.visits.prune, r.visits.borrow)
}
