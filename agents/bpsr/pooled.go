package bpsr

import (
	"context"
	"math"

	"github.com/riskgym/riskgym/agents"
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
// The stages are few, since each must be asked about every episode. They are
// also small: the weight of an episode depends on the policies that were fitted
// to it, and the bias from that grows with the share of such episodes.
func schedule(total int, defensive float64) (stages []int, onTarget int) {
	onTarget = max(int(math.Ceil(defensive*float64(total))), 4)
	if total < leastSearch || total-onTarget < leastSearch/2 {
		return nil, total
	}
	stages = []int{max(min(onTarget, mostSearch/5)/5, 2)}
	free := float64(min(total-onTarget, mostSearch))
	for _, share := range []float64{0.04, 0.06, 0.1} {
		stages = append(stages, int(max(share*free, min(free/5, 16))))
	}
	return stages, onTarget
}

// learnPooled runs the pilot, or fits a behavior policy to all episodes so far and
// runs it. The last stage also runs the rest of the target's share.
func (a *Agent) learnPooled(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (err error) {
	stages, onTarget := schedule(budget.Total, a.config.Defensive)
	behavior := a.target
	if a.stage > 0 {
		if behavior, err = a.nextBehavior(ctx); err != nil {
			return err
		}
	}
	switch {
	case stages == nil:
		err = a.pool.add(ctx, runner, false, stratum{n: budget.Left()})
	case a.stage == 0:
		err = a.pool.add(ctx, runner, true, stratum{n: stages[0]})
		a.length = max(float64(len(a.pool.kept.Steps))/float64(stages[0]), 1)
	case a.stage < len(stages):
		err = a.pool.add(ctx, runner, true, stratum{behavior, stages[a.stage]})
	default:
		rest := onTarget - stages[0]
		err = a.pool.add(ctx, runner, false, stratum{behavior, budget.Left() - rest}, stratum{n: rest})
	}
	if err != nil {
		return err
	}
	a.behavior, a.episodes = behavior, a.pool.episodes()
	return nil
}

func (a *Agent) nextBehavior(ctx context.Context) (policy.Policy, error) {
	// An episode has about one exploring step however long it is, so that its
	// weight stays moderate. Exploring fades as evidence grows.
	const mostExploring, fadesFrom = 0.5, 20
	share := min(mostExploring, 1/a.length)
	switch {
	case a.stage == 1 && a.config.Start != nil:
		return a.config.Start, nil
	case a.stage == 1:
		return a.family.explore(a.target, share)
	}
	size, err := a.episodes.influenceSize(a.measure)
	if err != nil {
		return nil, err
	}
	fitted, err := a.family.fit(ctx, &a.pool.kept, sizes(a.episodes.Returns, a.episodes.Weights, size), a.length)
	if err != nil {
		return nil, err
	}
	return a.family.explore(fitted, share*min(1, math.Sqrt(fadesFrom/float64(len(a.episodes.Returns)))))
}
