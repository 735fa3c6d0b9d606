package bpsr

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

const (
	leastSearch = 20     // the smallest budget that is not all given to the target
	mostSearch  = 25_000 // the budget past which the stages that are kept stop growing
)

// schedule returns the episodes of the target's pilot, then of each stage of the
// search, and those that the target runs in all.
//
// The stages are few, since each must be asked about every episode. Their steps
// are kept, so together they have about the given number of episodes at most.
func schedule(total int, defensive float64, kept int) (stages []int, onTarget int) {
	onTarget = max(int(math.Ceil(defensive*float64(total))), 4)
	if total < leastSearch || total-onTarget < leastSearch/2 {
		return nil, total
	}
	stages = []int{max(min(min(onTarget, mostSearch/5)/5, kept/4), 2)}
	free := float64(min(total-onTarget, mostSearch, max(2*kept, leastSearch/2)))
	for _, share := range []float64{0.05, 0.1, 0.2} {
		stages = append(stages, int(max(share*free, min(free/5, 16))))
	}
	return stages, onTarget
}

// learnPooled runs the pilot, or fits a behavior policy to all episodes so far and
// runs it. The last stage also runs the rest of the target's share.
func (a *Agent) learnPooled(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (err error) {
	problem := runner.Spec()
	kept := room.Episodes(recorded(problem), cmp.Or(a.length, float64(problem.Horizon)))
	stages, onTarget := schedule(budget.Total, a.config.Defensive, kept)
	next := offpolicy.Stratum{Policy: a.target}
	if a.stage > 0 {
		if next, err = a.nextBehavior(ctx); err != nil {
			return err
		}
	}
	switch {
	case stages == nil:
		err = a.pool.add(ctx, runner, false, offpolicy.Stratum{Episodes: budget.Left()})
	case a.stage == 0:
		err = a.pool.add(ctx, runner, true, offpolicy.Stratum{Episodes: stages[0]})
		a.length = max(float64(len(a.pool.kept.Steps))/float64(stages[0]), 1)
	case a.stage < len(stages):
		next.Episodes = stages[a.stage]
		err = a.pool.add(ctx, runner, true, next)
	default:
		rest := onTarget - a.pool.strata[0].Episodes
		next.Episodes = budget.Left() - rest
		err = a.pool.add(ctx, runner, false, next, offpolicy.Stratum{Episodes: rest})
	}
	if err != nil {
		return err
	}
	a.behavior, a.episodes = next.Policy, a.pool.episodes()
	return nil
}

// nextBehavior returns the next stage, but for its size.
func (a *Agent) nextBehavior(ctx context.Context) (next offpolicy.Stratum, err error) {
	// An episode has a few exploring steps however long it is, so that its weight
	// stays moderate. Exploring fades as evidence grows, and where it does no good.
	const mostExploring, exploringSteps, fadesFrom, leastKept = 0.5, 3, 40, 0.1
	share := min(mostExploring, exploringSteps/a.length)
	switch {
	case a.stage == 1 && a.config.Start != nil:
		return offpolicy.Stratum{Policy: a.config.Start}, nil
	case a.stage == 1:
		next.Policy, err = a.family.explore(a.target, share)
		return next, err
	}
	size, err := influenceSize(a.episodes, a.measure)
	if err != nil {
		return next, err
	}
	all := sizes(a.episodes.Returns, a.episodes.Weights, size)
	share *= min(1, math.Sqrt(fadesFrom/float64(len(a.episodes.Returns))))
	share *= max(reachable(all, a.episodes.Weights), leastKept)
	fits := make([]policy.Policy, folds+1) // the last leaves out no fold
	for fold := range fits {
		weights := slices.Clone(all)
		for i := fold; fold < folds && i < len(weights); i += folds {
			weights[i] = 0
		}
		fitted, err := a.family.fit(ctx, &a.pool.kept, weights, a.length)
		if err != nil {
			return next, err
		}
		if fits[fold], err = a.family.explore(fitted, share); err != nil {
			return next, err
		}
	}
	return offpolicy.Stratum{Policy: fits[folds], Blind: fits[:folds]}, nil
}

// reachable returns the share of E[|φ|] that lies in episodes which the search has
// made more likely. It is near 0 where the danger is the environment's own noise,
// and 1 while no danger has been seen.
func reachable(sizes, weights []float64) float64 {
	var reached, total float64
	for i, size := range sizes {
		if total += size; weights[i] < 1 {
			reached += size
		}
	}
	if total == 0 {
		return 1
	}
	return reached / total
}
