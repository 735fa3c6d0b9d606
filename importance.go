package riskgym

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// checkWeighted checks the methods that sample another policy than the target.
func (e *evaluation) checkWeighted(ctx context.Context, problem env.Spec, model env.Model) error {
	c, targets := e.config, 1
	if c.Method == Importance {
		targets = len(e.policies)
	}
	if err := offpolicy.CheckSize(ctx, c.Episodes, targets); err != nil {
		return err
	}
	if c.Behavior != nil {
		if err := checkPolicy(ctx, problem, model, c.Behavior); err != nil {
			return fmt.Errorf("--behavior: %w", err)
		}
	}
	if c.Method == Search { // which also runs the target, so its start may have gaps
		return e.newSearches(problem)
	}
	if c.Behavior == nil {
		return errors.New("--method is needs --behavior, such as --behavior uniform; --method bpsr searches for one")
	}
	for i, p := range e.policies {
		if err := checkPolicy(ctx, problem, model, offpolicy.Guarded(problem, p, c.Behavior)); err != nil {
			return fmt.Errorf("--behavior: %w", e.blame(i, err))
		}
	}
	return nil
}

func (e *evaluation) importance(ctx context.Context, runner *rollout.Runner) error {
	episodes, err := offpolicy.Simulate(ctx, runner, e.config.Behavior, e.config.Episodes, e.policies...)
	if fault, ok := errors.AsType[*offpolicy.TargetError](err); ok {
		err = e.blame(fault.Target, fault.Err)
	}
	if errors.Is(err, offpolicy.ErrSupport) {
		return badInput("--behavior: %w", err)
	} else if err != nil {
		return err
	}
	return e.addWeighted(ctx, episodes)
}

func (e *evaluation) newSearches(problem env.Spec) error {
	if e.Interval.Kind == riskmeasures.Band {
		return errors.New("--interval band needs episodes that do not depend on each other; use --save-behavior, then --method is with another --seed")
	}
	config := bpsr.DefaultConfig()
	if e.config.Search != nil {
		config = *e.config.Search
	}
	if e.config.Behavior != nil {
		config.Start = e.config.Behavior
	}
	for _, p := range e.policies {
		search, err := bpsr.New(problem, p, e.measures[0], config)
		if err != nil {
			return err
		}
		e.searches = append(e.searches, search)
	}
	return nil
}

// search gives each policy a search of its own, on common random numbers.
func (e *evaluation) search(ctx context.Context, runner *rollout.Runner) (policy.Policy, error) {
	episodes := make([]offpolicy.Episodes, len(e.searches))
	for i, search := range e.searches {
		runner.SetPosition(0)
		reach := e.track("searching", e.each)
		_, err := agents.Train(ctx, search, runner, agents.Config{Episodes: e.each, Observers: []agents.Observer{func(p agents.Progress) error {
			reach(p.Episodes)
			return nil
		}}})
		if reach(e.each); err != nil {
			return nil, e.blame(i, err)
		}
		episodes[i] = search.Episodes()
	}
	return e.searches[0].Policy(), e.addWeighted(ctx, episodes)
}

// addWeighted adds each measure of each policy, from the weights as that measure should read them.
func (j *job) addWeighted(ctx context.Context, episodes []offpolicy.Episodes) error {
	for m, measure := range j.measures {
		samples := make([]riskmeasures.Sample, len(episodes))
		for i := range samples {
			if samples[i] = episodes[i].Sample(measure); m == 0 {
				j.diagnose(i, offpolicy.Diagnose(samples[i], j.measures...))
				j.keep(i, samples[i])
			}
		}
		if err := j.addSamples(ctx, samples, m, m+1); err != nil {
			return err
		}
	}
	return nil
}
