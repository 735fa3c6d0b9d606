package riskgym

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

// UnreachableError is the error of [Solve] for a floor that is too high.
type UnreachableError struct {
	AtLeast float64
	Best    Estimate // of the floor's measure, for the safest plan
	Proven  bool     // that no policy is safer; false if the model had to be simplified
}

func (e *UnreachableError) Error() string {
	if !e.Proven {
		return fmt.Sprintf("no plan was found that meets the floor %s >= %v: the model had to be simplified, and the safest plan has %v; lower the floor", e.Best.Measure, e.AtLeast, e.Best)
	}
	// Rounded down, the value is a floor that can be met.
	unit := math.Pow(10, math.Floor(math.Log10(max(math.Abs(e.Best.Value), 1e-290)))-6)
	return fmt.Sprintf("no policy can meet the floor %s >= %v: the best that one can reach is %.7g; lower the floor",
		e.Best.Measure, e.AtLeast, unit*math.Floor(e.Best.Value/unit+1e-7))
}

// Check finds what [Solve] would refuse whatever the model, for a caller that checks many
// jobs before it runs any.
func (c SolveConfig) Check(measure riskmeasures.Measure) error {
	_, err := c.job(measure)
	return err
}

// checkFloors returns an error unless the job's floors can be planned for.
func (j *job) checkFloors() error {
	const instead = "; train --subject-to takes any measures, and any number of floors"
	switch {
	case len(j.floors) == 0:
		return nil
	case len(j.floors) > 1:
		return badInput("solve takes one floor, and has %d"+instead, len(j.floors))
	case !riskmeasures.IsLinear(j.measures[0]):
		return badInput("under a floor, solve maximises the mean, and not %s"+instead, j.MeasureNames[0])
	case !exact.CanTrade(j.floors[0].Measure):
		return badInput("solve takes a floor on cvar, meancvar or chance, and not on %s"+instead, j.floors[0].Name)
	}
	return nil
}

// underFloor plans for the mean under the job's floor, and scores the plan.
func (plan *Plan) underFloor(ctx context.Context, j *job, runner *rollout.Runner, model env.Model, episodes int) error {
	start, floor := time.Now(), j.floors[0]
	trade, err := exact.NewTrade(ctx, model, floor.Measure, exact.DefaultConfig())
	if errors.Is(err, limit.Err) {
		err = fmt.Errorf("%w (riskgym train samples)", err)
	}
	if err != nil {
		return err
	}
	point, reached, err := j.aim(ctx, runner, trade, episodes)
	if err != nil {
		return err
	}
	plan.Policy, plan.Duration = point.Policy, time.Since(start)
	if plan.Optimal, err = j.scorePoint(ctx, runner, point, slices.Index(j.MeasureNames, floor.Name), episodes); err != nil {
		return err
	}
	got := j.standing(0)[0]
	if !reached && (plan.Optimal || got.Verdict == Missed) {
		return &UnreachableError{floor.AtLeast, got.Estimate, plan.Optimal}
	}
	_, isExpectation := floor.Measure.(riskmeasures.Expectation) // whose unit is not that of the mean
	// A plan on its floor differs from it only by rounding, which is all that would show of a floor of 0.
	if got.Exact && got.Verdict == Met && floor.AtLeast == 0 && math.Abs(got.Value) <= 1e-10*math.Abs(point.Mean) && !isExpectation {
		i := slices.Index(j.MeasureNames, floor.Name)
		j.result.Policies[0].Estimates[i] = j.estimate(i, exactly(floor.AtLeast), true)
	}
	return nil
}

// aim returns the plan for the floor, and whether that can be reached. A plan from a simplified
// model may fall short in the true one. So it is tried, on episodes that the verdict does not
// use, and planned again for a higher floor unless it clears this one by three standard errors.
func (j *job) aim(ctx context.Context, runner *rollout.Runner, trade *exact.Trade, episodes int) (exact.Point, bool, error) {
	const mostTries = 3
	floor := j.floors[0]
	model, _ := runner.Model()
	for target, try := floor.AtLeast, 1; ; try++ {
		point, reached, err := trade.Above(ctx, target)
		if err != nil || !reached || len(point.Doubts) == 0 || try == mostTries {
			return point, reached, err
		}
		returns, err := exact.Distribution(ctx, model, point.Policy, exact.DefaultConfig())
		if errors.Is(err, limit.Err) {
			returns, err = j.distribution(ctx, runner, 0, point.Policy, episodes)
		}
		if err != nil {
			return point, false, err
		}
		got, err := riskmeasures.Evaluate(floor.Measure, returns, j.Interval.Confidence)
		stdErr := definedOrZero(got.StdErr)
		short := floor.AtLeast + 3*stdErr - got.Value
		if err != nil || short <= 0 {
			return point, true, err
		}
		target = max(target, point.Value) + short + max(stdErr, short/2)
	}
}

// scorePoint scores a plan of a trade on one of the job's measures, in the true model and apart
// from the search. It reports whether the plan is optimal, and warns if not.
func (j *job) scorePoint(ctx context.Context, runner *rollout.Runner, p exact.Point, measure, episodes int) (optimal bool, err error) {
	if _, err := j.score(ctx, runner, 0, p.Policy, allowance{episodes: episodes}); err != nil {
		return false, err
	}
	got := j.result.Policies[0].Estimates[measure]
	if len(p.Doubts) == 0 && got.Exact && math.Abs(got.Value-p.Value) > 1e-9*max(math.Abs(p.Value), math.Abs(p.Mean)) {
		p.Doubts.Addf(warning.Approximate, "the plan's %s is not the %.10g that the search gave, as when rounding decides whether a return reaches a target; move the target a little", got.Measure, p.Value)
	}
	j.result.Warnings.Add(p.Doubts...)
	return len(p.Doubts) == 0, nil
}
