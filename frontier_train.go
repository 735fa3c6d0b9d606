package riskgym

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/warning"
)

// goal is what one point is trained for.
type goal struct {
	objective int // among the job's measures
	floors    []Floor
}

// train learns both ends, and then the points between in two rounds, since only the first
// shows where the frontier bends. The rounds do not depend on the number of workers.
func (c FrontierConfig) train(ctx context.Context, j *job, factory env.Factory, problem env.Spec) (found []candidate, err error) {
	if err := c.checkTraining(ctx, j, problem); err != nil {
		return nil, err
	}
	const each = 1000
	var done atomic.Int64
	var tried []float64
	reach := j.track("training", each*c.Points)
	defer reach(each * c.Points)
	for goals := []goal{{objective: 1}, {objective: 0}}; len(goals) > 0; {
		configs, round := make([]TrainConfig, len(goals)), make([]candidate, len(goals))
		for i, g := range goals {
			if configs[i], err = c.training(j, g, len(goals)); err != nil {
				return nil, err
			}
			loop, counted := configs[i].loop(), int64(0)
			configs[i].Observers = []agents.Observer{func(p agents.Progress) error {
				now := int64(min(each*loop.Fraction(p), each-1))
				done.Add(now - counted)
				counted = now
				return nil
			}}
		}
		err := meanwhile(func() { reach(int(done.Load())) }, func() error {
			return parallel.Each(ctx, j.Workers, len(goals), func(ctx context.Context, i int) (err error) {
				round[i], err = goals[i].train(ctx, factory, j, configs[i])
				return err
			})
		})
		if err != nil {
			return nil, err
		}
		found, goals = append(found, round...), nil
		floors := floorsBetween(undominated(found), c.Points-len(found), tried)
		for i, floor := range floors {
			if len(found) > 2 || len(floors) <= 2 || i%2 == 1 { // the first round takes every other
				goals, tried = append(goals, j.under(floor)), append(tried, floor)
			}
		}
	}
	if kept := len(undominated(found)); kept > 1 && 2*(kept-2) < len(tried) {
		j.result.Warnings.Addf(warning.NotConverged, "only %d of the %d policies trained between the ends add a point; unless the trade has a gap, raise %s",
			kept-2, len(tried), budgetFlags(TrainConfig{Episodes: c.Episodes, Steps: c.Steps, Time: c.Time}.loop()))
	}
	return found, nil
}

// under is the goal of the best mean under a floor on the first measure.
func (j *job) under(floor float64) goal {
	return goal{1, []Floor{{Measure: j.measures[0], AtLeast: floor, Name: j.MeasureNames[0]}}}
}

func (c FrontierConfig) checkTraining(ctx context.Context, j *job, problem env.Spec) error {
	goals := []goal{{objective: 0}, j.under(0)}
	if c.Points == 2 {
		goals[1].floors = nil
	}
	for _, g := range goals {
		config, err := c.training(j, g, 1)
		if err != nil {
			return err
		}
		if err := config.Check(ctx, problem, j.measures[g.objective]); err != nil && g.floors != nil {
			return fmt.Errorf("the points between the ends are trained as by train %w", err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// training returns the settings for one of n goals that are trained side by side.
func (c FrontierConfig) training(j *job, g goal, n int) (config TrainConfig, err error) {
	config = TrainConfig{Options: j.part(n, g.objective), Episodes: c.Episodes, Steps: c.Steps, Time: c.Time, EvalEpisodes: c.EvalEpisodes, SubjectTo: g.floors}
	if c.NewAgent != nil {
		config.Agent, err = c.NewAgent(j.measures[g.objective])
	}
	return config, err
}

func (g goal) train(ctx context.Context, factory env.Factory, j *job, config TrainConfig) (_ candidate, err error) {
	defer func() { // no caller can recover it on this goroutine
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in training: %v", cause)
		}
	}()
	t, err := Train(ctx, factory, j.measures[g.objective], config)
	if err != nil {
		return candidate{}, err
	}
	// A floor only places its point, which is shown where it fell.
	t.Warnings = slices.DeleteFunc(t.Warnings, func(w warning.Warning) bool { return w.Kind == warning.FloorMissed || w.Kind == warning.TooClose })
	c := candidate{Point: Point{Policy: t.Policy}, spent: t.Progress}
	c.setScores(t.Result, g.objective)
	c.scored = t.Scored
	return c, nil
}

// floorsBetween returns n values that split the longest gaps between points, or none if
// there is just one point. Distances are those of [exact.Trade.Frontier].
func floorsBetween(points []candidate, n int, tried []float64) (floors []float64) {
	last := len(points) - 1
	if last == 0 {
		return nil
	}
	cost, gain := points[0].Mean.Value-points[last].Mean.Value, points[last].Value.Value-points[0].Value.Value
	cuts := make([]int, last)
	piece := func(i int) float64 {
		a, b := points[i], points[i+1]
		return ((a.Mean.Value-b.Mean.Value)/cost + (b.Value.Value-a.Value.Value)/gain) / float64(cuts[i]+1)
	}
	for range n {
		longest := 0
		for i := range cuts {
			if piece(i) > piece(longest) {
				longest = i
			}
		}
		cuts[longest]++
	}
	for i, count := range cuts {
		low, high := points[i].Value.Value, points[i+1].Value.Value
		for k := range count {
			step := (high - low) / float64(count+1)
			floor := low + step*float64(k+1)
			if slices.ContainsFunc(tried, func(x float64) bool { return math.Abs(x-floor) < step/10 }) { // it would fail again
				floor += step / 2
			}
			floors = append(floors, floor)
		}
	}
	return floors
}

// shareOfWorkers returns the workers for each of n jobs that run side by side.
func shareOfWorkers(workers, n int) int {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	return int(math.Ceil(float64(workers) / float64(n)))
}

// meanwhile does some work, and calls tick on this goroutine now and then until that ends.
func meanwhile(tick func(), work func() error) error {
	ended, ticker := make(chan error), time.NewTicker(100*time.Millisecond)
	defer ticker.Stop()
	go func() { ended <- work() }()
	for {
		select {
		case err := <-ended:
			return err
		case <-ticker.C:
			tick()
		}
	}
}
