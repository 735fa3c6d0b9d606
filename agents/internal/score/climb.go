package score

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// exploreUntil is the share of a climb's episodes at which the entropy bonus ends.
const exploreUntil = 0.6

// climb is one policy's ascent from an anchor objective to the measure. Its
// exported fields and its policy are its state.
type climb struct {
	config          Config
	measure, anchor riskmeasures.Measure
	policy          policy.Trainable

	Spent        int     `json:"spent"`
	Finished     bool    `json:"finished"`
	Stepper      Stepper `json:"stepper"`
	AnchorSignal signal  `json:"anchor"`
	RiskSignal   signal  `json:"risk"`
	Visits       []int64 `json:"visits,omitempty"` // to each row of a table

	Tail      tail    `json:"tail"`      // of the returns since exploring ended
	Truncated float64 `json:"truncated"` // the share of the last batch that met the time limit
	Length    float64 `json:"length"`    // the mean steps of its episodes

	// Memory that is reused.
	rows            []int32
	returns, buffer []float64
	merger          merger
}

// iterate takes one step on a batch of fresh episodes.
func (c *climb) iterate(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	if err := c.check(runner.Spec(), budget); err != nil {
		return agents.Iteration{}, err
	}
	batch, err := runner.Collect(ctx, c.policy, c.batchSize(budget, runner.Spec().Horizon))
	if err != nil {
		return agents.Iteration{}, err
	}
	returns, truncated, err := c.outcomes(batch)
	if err != nil {
		return agents.Iteration{}, err
	}
	iteration := agents.Iteration{Objective: c.measure.Value(returns), Mean: returns.Mean()}
	if math.IsNaN(iteration.Objective) || math.IsInf(iteration.Objective, 0) {
		return agents.Iteration{}, fmt.Errorf("the measure of %d returns is %v; it must be finite", len(batch.Episodes), iteration.Objective)
	}
	if c.policy, err = policy.Calibrate(c.policy, batch); err != nil {
		return agents.Iteration{}, err
	}
	steps, advantages, err := c.advantages(batch, returns, runner.Spec(), budget.Fraction())
	if err != nil {
		return agents.Iteration{}, err
	}
	if !(c.AnchorSignal.Spread+c.RiskSignal.Spread < math.Inf(1)) {
		return agents.Iteration{}, errors.New("the returns are too large to learn from, as their squares overflow; scale the rewards down")
	}
	parameters, err := c.Stepper.Step(c.policy, steps, advantages, budget.Fraction())
	if err != nil {
		return agents.Iteration{}, err
	}
	after := agents.Budget{Total: budget.Total, Spent: budget.Spent + len(batch.Episodes)}
	if c.Visits != nil && budget.Fraction() < exploreUntil && after.Fraction() >= exploreUntil {
		borrow(parameters, c.Visits) // now, so that the late episodes can correct it
	}
	next, err := c.policy.WithParameters(parameters)
	if err != nil {
		return agents.Iteration{}, err
	}
	c.policy, c.Spent, c.Finished, c.Truncated = next, after.Spent, after.Left() == 0, truncated
	c.Length = float64(len(batch.Steps)) / float64(len(batch.Episodes))
	if budget.Fraction() >= exploreUntil {
		c.Tail.add(returns)
	}
	return iteration, nil
}

// check returns an error if the next batch could not be held, or if a restored
// baseline is for another problem.
func (c *climb) check(problem env.Spec, budget agents.Budget) error {
	batch, length := min(c.config.Batch, budget.Left()), max(float64(problem.Horizon), c.Length, 1)
	if most := room.Steps(c.policy.Spec()); float64(batch)*length > float64(most) {
		return fmt.Errorf("%w: a batch of %d episodes of up to %.0f steps passes the limit of %d steps; lower batch, or leave it out",
			agents.ErrTooLarge, batch, length, most)
	}
	cells := problem.Observation.Count
	if _, ok := c.policy.(policy.Table); ok {
		cells = len(c.Visits)
	}
	for _, s := range [...]*signal{&c.AnchorSignal, &c.RiskSignal} {
		if s.Means != nil && len(s.Means) != cells {
			return fmt.Errorf("%w: the saved baseline has %d entries, and this run needs %d", agents.ErrCheckpoint, len(s.Means), cells)
		}
	}
	return nil
}

// outcomes returns the distribution of a batch's returns, and the share of its
// episodes that met the time limit.
func (c *climb) outcomes(batch *env.Trajectories) (riskmeasures.Distribution, float64, error) {
	returns, truncated := slices.Grow(c.returns[:0], len(batch.Episodes))[:len(batch.Episodes)], 0
	for i, e := range batch.Episodes {
		if returns[i] = e.Return; e.Truncated {
			truncated++
		}
	}
	c.returns = returns
	d, err := riskmeasures.FromSamples(returns)
	return d, float64(truncated) / float64(len(returns)), err
}

// batchSize grows over the run: early steps need only a direction, and late
// ones must see the rare outcomes. Long episodes keep it to what can be held.
func (c *climb) batchSize(budget agents.Budget, horizon int) int {
	n := c.config.Batch
	if n == 0 {
		typical := math.Pow(float64(budget.Total)/1e6, 0.75) * 2000
		if _, ok := c.policy.(policy.Table); !ok {
			typical *= 0.4 // every step teaches a network about all states
		}
		n = int(min(max(typical*(0.25+2*budget.Fraction()), 8, float64(c.config.leastBatch)), 50_000))
		n = min(n, room.Episodes(c.policy.Spec(), cmp.Or(c.Length, float64(horizon))))
	}
	if left := budget.Left(); left < n+n/2 && (c.config.Batch == 0 || left < n) {
		return left
	}
	return n
}

// advantages says, for each step, how much better than expected its episode
// went, by a mix of the anchor and the measure, plus a bonus for surprise.
// The steps are the batch's own, or fewer that stand for them.
func (c *climb) advantages(batch *env.Trajectories, returns riskmeasures.Distribution, problem env.Spec, fraction float64) (*env.Trajectories, []float64, error) {
	share, view := c.curriculum(returns, fraction)
	aims := [2]aim{c.AnchorSignal.aim(1-share, c.anchor, returns), c.RiskSignal.aim(share, c.measure, view)}
	bonus := max(c.config.Entropy*(1-fraction/exploreUntil), 0)
	if merged, advantages, err := c.merge(batch, aims, bonus); merged != nil || err != nil {
		return merged, advantages, err
	}

	cells := c.cells(batch, problem)
	c.buffer = append(c.buffer[:0], make([]float64, len(batch.Steps))...)
	advantages := c.buffer
	for _, a := range aims {
		if a.weight > 0 {
			a.add(advantages, batch, cells)
		}
	}
	if bonus == 0 {
		return batch, advantages, nil
	}
	logs, err := policy.LogProbabilities(c.policy, batch)
	for i, log := range logs {
		advantages[i] -= bonus * log
	}
	return batch, advantages, err
}

// curriculum returns the measure's share of the objective, and the distribution
// at which its influence is taken.
func (c *climb) curriculum(returns riskmeasures.Distribution, fraction float64) (float64, riskmeasures.Distribution) {
	if riskmeasures.IsLinear(c.measure) || c.config.Warmup == 0 {
		return 1, returns
	}
	warm := min(fraction/c.config.Warmup, 1)
	// A little of the anchor stays, for the states of which the measure says nothing.
	share := 1 - 0.2*(1-fraction)
	if _, tail := riskmeasures.LowerTail(c.measure); !tail {
		return share * warm, returns
	}
	// A tail measure reads below a threshold. Taken among the best returns, the
	// threshold is high, and the influence is nearly the mean's.
	return share, best(returns, 0.1+0.9*warm)
}

// best returns the given share of d that has the highest returns.
func best(d riskmeasures.Distribution, share float64) riskmeasures.Distribution {
	if share >= 1 {
		return d
	}
	values, counts := d.Values(), make([]float64, d.Len())
	n := float64(d.Samples())
	for i, left := d.Len()-1, math.Ceil(share*n); i >= 0 && left > 0; i-- {
		counts[i] = min(math.Round(d.Masses()[i]*n), left)
		left -= counts[i]
	}
	top, err := riskmeasures.FromWeights(values, counts, riskmeasures.Counts)
	if err != nil {
		return d
	}
	return top
}

// cells says which steps share a baseline: those in one row of a table, or else
// those with one observation index.
func (c *climb) cells(batch *env.Trajectories, problem env.Spec) cells {
	c.rows = append(c.rows[:0], make([]int32, len(batch.Steps))...)
	table, ok := c.policy.(policy.Table)
	if !ok {
		for i := range batch.Steps {
			c.rows[i] = batch.Steps[i].Index
		}
		return cells{c.rows, problem.Observation.Count, problem.Discount}
	}
	table.Rows(batch, c.rows)
	if c.Visits == nil {
		c.Visits = make([]int64, len(table.Parameters())/problem.Action.Count)
	}
	for _, row := range c.rows {
		c.Visits[row]++
	}
	return cells{of: c.rows, count: len(c.Visits)}
}

// result returns the policy to hand out. A table gets its finishing touches once
// the climb is over.
func (c *climb) result() policy.Trainable {
	if c.Visits == nil || !c.Finished {
		return c.policy
	}
	logits := c.policy.Parameters()
	prune(logits, c.Visits)
	borrow(logits, c.Visits)
	p, err := c.policy.WithParameters(logits)
	if err != nil {
		return c.policy
	}
	return p
}
