package agents

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

// Config sets up a run of [Train].
type Config struct {
	// The budgets, of which at least one must be set. The first to run out ends the run.
	// Episodes is never exceeded, nor is Steps by a [Stepper]. Any other agent is given the
	// episodes that Steps and Time are estimated to allow, and so misses them a little.
	Episodes int
	Steps    int
	Time     time.Duration // the only one that makes a run unrepeatable

	Observers   []Observer
	Checkpoints Checkpoints

	// Curve, if set, receives the learning curve when Train returns. Unlike the
	// observers, it also gets the iterations from before a resume.
	Curve *Curve
}

// What training takes in memory for each parameter. A checkpoint has up to 160 bytes of
// text for each: two policies, each with its optimiser.
const parameterBytes, savedParameterBytes = 240, 1000

// Check returns the error with which [Train] would refuse the agent before any work.
// It is an [ErrTooLarge] if memory is too short to train the policy, or to save it.
func (c Config) Check(ctx context.Context, agent Agent) error {
	saves := c.Checkpoints.Path != ""
	switch _, resumable := agent.(Resumable); {
	case agent == nil:
		return errors.New("agents: the agent is nil")
	case c.Steps < 0 || c.Time < 0:
		return fmt.Errorf("agents: the budget is %d steps and %v; neither may be negative", c.Steps, c.Time)
	case c.Episodes < 0 || c.Episodes == 0 && c.Steps == 0 && c.Time == 0:
		return fmt.Errorf("agents: the budget is %d episodes; it must be at least 1", c.Episodes)
	case saves && c.Checkpoints.Every < 0:
		return fmt.Errorf("agents: the time between checkpoints is %v; it must not be negative", c.Checkpoints.Every)
	case saves && !resumable:
		return fmt.Errorf("agents: a checkpoint cannot hold a %T, which is not Resumable", agent)
	}
	var n int64
	if p, ok := agent.Policy().(policy.Trainable); ok {
		n = int64(len(p.Parameters()))
	}
	if err := limit.Fit(ctx, n, parameterBytes, "parameters to train"); err != nil {
		return fmt.Errorf("%w; use a smaller policy", err)
	}
	if !saves {
		return nil
	}
	if err := limit.Fit(ctx, n, savedParameterBytes, "parameters to keep in a checkpoint"); err != nil {
		return fmt.Errorf("%w; use a smaller policy, or keep no checkpoint", err)
	}
	return nil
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
	Update    Update
	Floors    *FloorProgress

	// Elapsed is the time spent, before any resume too. It is 0 unless that is a budget,
	// so that equal runs are equal in all.
	Elapsed time.Duration
}

// Caveats returns the reasons to doubt a run that ended here. For the agent's own, see [Caveats].
func (p Progress) Caveats() (list warning.List) {
	if p.Iteration == 0 {
		list.Addf(warning.NotLearned, "the budget is too small for one update, so nothing was learned; raise --episodes, --steps or --time")
	}
	return list
}

// Train lets the agent learn until the budget is spent, and returns the last
// progress. If it stops with an error, that of the context included, the agent
// holds the policy of its last whole iteration.
//
// A run that is resumed from its checkpoint ends bit for bit as an unbroken one, unless
// it has a budget of time.
func Train(ctx context.Context, agent Agent, runner *rollout.Runner, config Config) (Progress, error) {
	if err := config.Check(ctx, agent); err != nil {
		return Progress{}, err
	}
	s, err := newSaver(ctx, agent, runner, config)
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
	start := time.Now().Add(-s.run.Progress.Elapsed)
	for over := config.Episodes > 0 && s.run.Progress.Episodes >= config.Episodes; !over; {
		next, usedUp, err := iterate(ctx, agent, runner, config, s.run.curve)
		if errors.Is(err, ErrDone) {
			break
		}
		if errors.As(err, new(faultError)) {
			return err
		}
		if err != nil {
			return stop(err)
		}
		if config.Time > 0 {
			next.Elapsed = time.Since(start)
		}
		_, exact := agent.(Stepper)
		spent := config.Fraction(next)
		over = exact && spent == 1 || usedUp && spent >= nearlySpent
		if err := s.advance(next, runner.Position(), over); err != nil {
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

// iterate runs one iteration, and holds the agent to its budget of episodes. It reports
// whether the agent has used that up.
func iterate(ctx context.Context, agent Agent, runner *rollout.Runner, config Config, curve Curve) (next Progress, usedUp bool, err error) {
	last := curve.last()
	if err := ctx.Err(); err != nil {
		return last, false, err
	}
	defer func() { // a user's measure or agent
		if cause := recover(); cause != nil {
			err = faultError{fmt.Errorf("iteration %d: panic: %v", last.Iteration+1, cause)}
		}
	}()
	episodes, steps := runner.Episodes(), runner.Steps()
	budget, learn := config.episodeBudget(runner.Spec(), curve), agent.Learn
	if stepper, ok := agent.(Stepper); ok {
		budget.Total = cmp.Or(config.Episodes, math.MaxInt)
		learn = func(ctx context.Context, runner *rollout.Runner, episodes Budget) (Iteration, error) {
			return stepper.LearnSteps(ctx, runner, episodes, config.stepBudget(last))
		}
	}
	defer runner.Limit(budget.Left())()
	iteration, err := learn(ctx, runner, budget)
	if err != nil {
		return last, false, err
	}
	next = Progress{
		Iteration: last.Iteration + 1, Episodes: last.Episodes + int(runner.Episodes()-episodes), Steps: last.Steps + runner.Steps() - steps,
		Objective: iteration.Objective, Mean: iteration.Mean, Update: iteration.Update, Floors: iteration.Floors,
	}
	if !next.isAfter(last) {
		return last, false, faultError{errors.New("agents: an iteration ran no episode; an agent that has finished returns ErrDone")}
	}
	return next, next.Episodes >= budget.Total, nil
}

// isAfter reports whether p is further on in episodes or in steps, and not behind in the other.
func (p Progress) isAfter(q Progress) bool {
	return p.Episodes >= q.Episodes && p.Steps >= q.Steps && (p.Episodes > q.Episodes || p.Steps > q.Steps)
}
