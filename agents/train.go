package agents

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/rollout"
)

// Config sets up a run of [Train].
type Config struct {
	Episodes    int // the whole budget, which is never exceeded
	Observers   []Observer
	Checkpoints Checkpoints

	// Curve, if set, receives the learning curve when Train returns. Unlike the
	// observers, it also gets the iterations from before a resume.
	Curve *Curve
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
//
// A run that is resumed from its checkpoint ends bit for bit as an unbroken one.
func Train(ctx context.Context, agent Agent, runner *rollout.Runner, config Config) (Progress, error) {
	if config.Episodes < 1 {
		return Progress{}, fmt.Errorf("agents: the budget is %d episodes; it must be at least 1", config.Episodes)
	}
	s, err := newSaver(agent, runner, config)
	if err != nil {
		return Progress{}, err
	}
	if !s.run.Finished {
		err = learn(ctx, agent, runner, config, s)
	}
	if config.Curve != nil {
		*config.Curve = s.run.curve
	}
	return s.run.Progress, err
}

// learn iterates from where the saver stands, and saves where it stops.
func learn(ctx context.Context, agent Agent, runner *rollout.Runner, config Config, s *saver) error {
	stop := func(cause error) error {
		if err := s.save(); err != nil {
			return errors.Join(cause, err)
		}
		return cause
	}
	for s.run.Progress.Episodes < config.Episodes {
		next, err := iterate(ctx, agent, runner, config.Episodes, s.run.Progress)
		if errors.Is(err, ErrDone) {
			break
		}
		if errors.As(err, new(faultError)) {
			return err
		}
		if err != nil {
			return stop(err)
		}
		if err := s.advance(next, runner.Position()); err != nil {
			return err
		}
		for _, observe := range config.Observers {
			if err := observe(next); err != nil {
				return stop(err)
			}
		}
	}
	s.run.Finished = true
	return s.save()
}

// faultError ends an iteration that may have left the agent half changed, so
// that its state must not be saved.
type faultError struct{ error }

// iterate runs one iteration, and holds the agent to its budget.
func iterate(ctx context.Context, agent Agent, runner *rollout.Runner, total int, last Progress) (next Progress, err error) {
	if err := ctx.Err(); err != nil {
		return last, err
	}
	defer func() { // a user's measure or agent
		if cause := recover(); cause != nil {
			err = faultError{fmt.Errorf("iteration %d: panic: %v", last.Iteration+1, cause)}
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
		return last, faultError{errors.New("agents: an iteration ran no episode; an agent that has finished returns ErrDone")}
	}
	return Progress{
		Iteration: last.Iteration + 1, Episodes: last.Episodes + ran, Steps: last.Steps + runner.Steps() - steps,
		Objective: iteration.Objective, Mean: iteration.Mean,
	}, nil
}
