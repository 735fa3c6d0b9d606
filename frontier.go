package riskgym

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

// mostPoints is more than a table or a chart can show.
const mostPoints = 100

// FrontierConfig sets up [Frontier]. Its MeasureNames name the measure and those in Also.
type FrontierConfig struct {
	Options

	Points int // policies to look for, with both ends; 0 is 6

	// EvalEpisodes score each policy that no model can. 0 is as in [Solve] or [Train].
	EvalEpisodes int

	// The rest is used only if the policies must be trained. The budgets are those of
	// [TrainConfig], for each policy.
	Episodes int
	Steps    int
	Time     time.Duration

	// NewAgent returns a new learner for an objective, which is the mean or the measure.
	// It is called from one goroutine. Nil gives the default of [Train].
	NewAgent func(objective riskmeasures.Measure) (agents.Agent, error)
}

// Tradeoff is the result of [Frontier]. The result's policies are the points. Their measures
// are the one that was asked for, the mean, and those in Also.
type Tradeoff struct {
	Result

	// Points run from the best mean to the best value. None is as good as another in
	// both, so there may be fewer than were asked for, and just one if there is no trade.
	Points []Point

	Trained bool                            // and not planned on a model
	Spent   struct{ Episodes, Steps int64 } // on training, in all
	Optimal bool                            // no policy has a better mean for any point's value
}

// Point is one policy of a [Tradeoff].
type Point struct {
	Policy      policy.Policy
	Mean, Value Estimate
}

// String gives a line to each point, and to each warning.
func (t Tradeoff) String() (text string) {
	for i, p := range t.Points {
		text += fmt.Sprintf("\n%s: %v, %v", t.Policies[i].Name, p.Mean, p.Value)
	}
	for _, message := range t.Warnings.Messages() {
		text += "\nwarning: " + message
	}
	return text[min(1, len(text)):]
}

// candidate is a policy, and the result of the job that scored it as its first.
type candidate struct {
	Point
	result Result
	scored int // episodes behind its scores
	spent  agents.Progress
}

// Frontier finds policies from the best mean to the best value of a measure, spread evenly
// along the trade between the two. For CVaR or Chance in an environment that has a model of
// workable size, they are planned as by [Solve]. Otherwise they are trained as by [Train].
// Several are worked on at once, so the factory must be safe for concurrent use.
func Frontier(ctx context.Context, factory env.Factory, measure riskmeasures.Measure, config FrontierConfig) (t Tradeoff, err error) {
	j, err := config.job(measure)
	if err != nil {
		return t, err
	}
	config.Points = cmp.Or(config.Points, 6)
	var trade *exact.Trade
	var problem env.Spec
	err = j.withRunner(ctx, factory, func(runner *rollout.Runner) (err error) {
		problem = runner.Spec()
		if model, ok := runner.Model(); ok && exact.CanTrade(measure) && problem.Observation.Count > 0 {
			trade, err = exact.NewTrade(ctx, model, measure, exact.DefaultConfig())
		}
		if errors.Is(err, limit.Err) {
			return nil
		}
		return err
	})
	if err != nil {
		return t, err
	}
	var found []candidate
	if t.Trained = trade == nil; t.Trained {
		found, err = config.train(ctx, j, factory, problem)
	} else {
		found, t.Optimal, err = config.plan(ctx, j, factory, trade)
	}
	if err == nil {
		err = j.scoreAlike(ctx, factory, found)
	}
	if err != nil {
		return t, err
	}
	for _, c := range found {
		t.Spent.Episodes, t.Spent.Steps = t.Spent.Episodes+int64(c.spent.Episodes), t.Spent.Steps+c.spent.Steps
	}
	t.Points = j.addPoints(found)
	t.Result, err = j.finish(nil)
	return t, err
}

// job returns a job whose second measure is the mean.
func (c FrontierConfig) job(measure riskmeasures.Measure) (*job, error) {
	j, err := newScoringJob(c.Options, measure, cmp.Or(c.EvalEpisodes, 1))
	switch {
	case err != nil:
		return nil, err
	case c.Points != 0 && (c.Points < 2 || c.Points > mostPoints):
		return nil, badInput("--points is %d; it must be from 2, for the two ends, to %d", c.Points, mostPoints)
	case riskmeasures.IsLinear(measure):
		return nil, badInput("%s rises and falls with the mean, so the two cannot be traded; give a measure of risk, such as cvar:0.05", j.MeasureNames[0])
	}
	if err := riskmeasures.CheckObjective(measure); err != nil {
		return nil, inputError{err}
	}
	j.measures, j.MeasureNames = slices.Insert(j.measures, 1, riskmeasures.Measure(riskmeasures.Mean{})), slices.Insert(j.MeasureNames, 1, "mean")
	return j, nil
}

// Check finds what [Frontier] would refuse before its first episode, if it had to train or
// if not, for a caller that checks many jobs before it runs any.
func (c FrontierConfig) Check(ctx context.Context, problem env.Spec, measure riskmeasures.Measure, trains bool) error {
	j, err := c.job(measure)
	if err != nil || !trains {
		return err
	}
	return c.checkTraining(ctx, j, problem)
}

// part returns the options for one of n jobs that run side by side. They report the same
// measures, but the given one swaps places with the first.
func (j *job) part(n, first int) Options {
	o := j.Options
	o.Workers, o.Progress, o.PolicyNames = shareOfWorkers(j.Workers, n), nil, []string{""}
	o.Also, o.MeasureNames = slices.Clone(j.measures), slices.Clone(j.MeasureNames)
	o.Also[first], o.MeasureNames[0], o.MeasureNames[first] = o.Also[0], o.MeasureNames[first], o.MeasureNames[0]
	o.Also = o.Also[1:]
	return o
}

// setScores takes the result of a job that had the options of [job.part].
func (c *candidate) setScores(r Result, first int) {
	e := r.Policies[0].Estimates
	e[0], e[first] = e[first], e[0]
	c.Value, c.Mean, c.result, c.scored = e[0], e[1], r, int(r.Episodes)
}

func (c FrontierConfig) plan(ctx context.Context, j *job, factory env.Factory, trade *exact.Trade) (found []candidate, optimal bool, err error) {
	points, err := trade.Frontier(ctx, c.Points, j.Workers)
	if err != nil {
		return nil, false, err
	}
	found, proven := make([]candidate, len(points)), make([]bool, len(points))
	for i, p := range points {
		found[i].Policy = p.Policy
	}
	j.result.Warnings.Add(points[0].Doubts...) // once, and not for each point
	err = j.scoreEach(ctx, factory, found, func(ctx context.Context, own *job, runner *rollout.Runner, i int) (err error) {
		proven[i], err = own.scorePoint(ctx, runner, points[i], 0, cmp.Or(c.EvalEpisodes, planEpisodes))
		return err
	})
	return found, !slices.Contains(proven, false), err
}

// scoreEach gives the candidates new scores, each from a job and a runner of its own.
func (j *job) scoreEach(ctx context.Context, factory env.Factory, found []candidate, score func(context.Context, *job, *rollout.Runner, int) error) error {
	return parallel.Each(ctx, j.Workers, len(found), func(ctx context.Context, i int) error {
		own, err := newJob(j.part(len(found), 0), j.measures[0], "")
		if err != nil {
			return err
		}
		own.result.Warnings = found[i].result.Warnings
		r, err := own.finish(own.withRunner(ctx, factory, func(runner *rollout.Runner) error { return score(ctx, own, runner, i) }))
		if err == nil {
			found[i].setScores(r, 0)
		}
		return err
	})
}

// scoreAlike scores all candidates on the same episodes, if the model could score only some.
// Noise that they share moves the whole frontier, but noise in only some would reorder it.
func (j *job) scoreAlike(ctx context.Context, factory env.Factory, found []candidate) error {
	episodes, alike := 0, true
	for _, c := range found {
		episodes, alike = max(episodes, c.scored), alike && c.Mean.Exact == found[0].Mean.Exact && c.Value.Exact == found[0].Value.Exact
	}
	if alike {
		return nil
	}
	return j.scoreEach(ctx, factory, found, func(ctx context.Context, own *job, runner *rollout.Runner, i int) error {
		runner.SetPosition(rollout.Holdout)
		return own.samplePlan(ctx, runner, found[i].Policy, episodes)
	})
}

// undominated returns the candidates that no other matches in both mean and value, by falling mean.
func undominated(found []candidate) (kept []candidate) {
	var means, values float64 // rounding error
	for _, c := range found {
		means, values = max(means, 1e-9*math.Abs(c.Mean.Value)), max(values, 1e-9*math.Abs(c.Value.Value))
	}
	found = slices.Clone(found)
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(b.Mean.Value, a.Mean.Value) })
	for _, c := range found {
		switch last := len(kept) - 1; {
		case last >= 0 && !(c.Value.Value > kept[last].Value.Value+values):
		case last >= 0 && c.Mean.Value >= kept[last].Mean.Value-means:
			kept[last] = c
		default:
			kept = append(kept, c)
		}
	}
	return kept
}

// addPoints makes the undominated candidates the policies of the result.
func (j *job) addPoints(found []candidate) (points []Point) {
	for _, c := range found {
		j.result.Episodes, j.result.Steps = j.result.Episodes+c.result.Episodes, j.result.Steps+c.result.Steps
	}
	for i, c := range undominated(found) {
		p := c.result.Policies[0]
		p.Name = nameAt(j.PolicyNames, i, fmt.Sprint("point-", i+1))
		p.doubts = c.result.Warnings.Besides(j.result.Warnings).About(p.Name)
		j.result.Policies, points = append(j.result.Policies, p), append(points, c.Point)
	}
	if bold, safe := points[0].Value, points[len(points)-1].Value; len(points) > 1 && !safe.Exact && bold.Upper >= safe.Value && safe.Lower <= bold.Value {
		j.result.Warnings.Addf(warning.TooClose, "the two ends do not clearly differ in %s, so the trade may be noise; raise --eval-episodes to tell", safe.Measure)
	}
	return points
}
