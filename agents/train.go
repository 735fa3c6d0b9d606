package agents

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/rollout"
)

// Config sets up a run of [Train].
type Config struct {
	Episodes  int // the whole budget, which is never exceeded
	Observers []Observer
}

// Observer is told of each iteration. Its error stops the run.
type Observer func(Progress) error

// Progress is where a run stands after an iteration.
type Progress struct {
	Iteration int
	Episodes  int
	Steps     int64
	Objective float64 // as in [Iteration]
	Mean      float64
}

// Train lets the agent learn until the budget is spent, and returns the last
// progress. If it stops with an error, that of the context included, the agent
// holds the policy of its last whole iteration.
func Train(ctx context.Context, agent Agent, runner *rollout.Runner, config Config) (Progress, error) {
	var progress Progress
	if config.Episodes < 1 {
		return progress, fmt.Errorf("agents: the budget is %d episodes; it must be at least 1", config.Episodes)
	}
	for progress.Episodes < config.Episodes {
		next, err := iterate(ctx, agent, runner, config.Episodes, progress)
		if errors.Is(err, ErrDone) {
			break
		}
		if err != nil {
			return progress, err
		}
		progress = next
		for _, observe := range config.Observers {
			if err := observe(progress); err != nil {
				return progress, err
			}
		}
	}
	return progress, nil
}

// iterate runs one iteration, and holds the agent to its budget.
func iterate(ctx context.Context, agent Agent, runner *rollout.Runner, total int, last Progress) (next Progress, err error) {
	if err := ctx.Err(); err != nil {
		return last, err
	}
	defer func() { // a user's measure or agent
		if cause := recover(); cause != nil {
			err = fmt.Errorf("iteration %d: panic: %v", last.Iteration+1, cause)
		}
	}()
	budget := Budget{Total: total, Spent: last.Episodes}
	episodes, steps := runner.Episodes(), runner.Steps()
	defer runner.Limit(budget.Left())()
	iteration, err := agent.Learn(ctx, runner, budget)
	if err != nil {
		return last, err
	}
	ran := int(runner.Episodes() - episodes)
	if ran == 0 {
		return last, errors.New("agents: an iteration ran no episode; an agent that has finished returns ErrDone")
	}
	return Progress{
		Iteration: last.Iteration + 1, Episodes: last.Episodes + ran, Steps: last.Steps + runner.Steps() - steps,
		Objective: iteration.Objective, Mean: iteration.Mean,
	}, nil
}
