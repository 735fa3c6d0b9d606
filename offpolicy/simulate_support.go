package offpolicy

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// ErrSupport is the cause when importance weights cannot stand for a target,
// because the behavior policy does not produce its episodes.
var ErrSupport = errors.New("the behavior policy does not do what the target does")

// checkModel walks the target over the environment's model, if it has a small one. Any
// other fault than a gap in one of the policies is left to sampling, which needs no model.
func checkModel(ctx context.Context, runner *rollout.Runner, target, behavior policy.Policy) error {
	model, ok := runner.Model()
	if !ok {
		return nil
	}
	config := exact.DefaultConfig()
	config.MaxWork = 1_000_000 // which is quick beside sampling
	_, err := exact.Values(ctx, model, Guarded(runner.Spec(), target, behavior), config, riskmeasures.Mean{})
	if errors.Is(err, ErrSupport) || errors.Is(err, policy.ErrNoAction) {
		return err
	}
	return nil
}

// checkSupport follows each episode for as long as the target could have run it.
// Every action that the target might take must be open to a stratum that could
// have come as far. In a box, a stratum must have a density wherever the target has.
func checkSupport(batch *env.Trajectories, problem env.Spec, target policy.Policy, strata []Stratum) error {
	if !slices.ContainsFunc(strata, func(s Stratum) bool { return policy.CoversBox(s.Policy, target) }) {
		return fmt.Errorf("%w: the target draws actions where it has no density, as a Gaussian does outside the box; use a Gaussian behavior policy, such as linear", ErrSupport)
	}
	own, ok := target.Actor().(policy.Chooser)
	parts := make([]policy.Chooser, len(strata))
	for i := 0; ok && i < len(strata); i++ {
		parts[i], ok = strata[i].Policy.Actor().(policy.Chooser)
	}
	if !ok {
		return nil
	}
	policy.Prefetch(target, batch)
	for _, s := range strata {
		policy.Prefetch(s.Policy, batch)
	}
	wanted, given := make([]float64, problem.Action.Count), make([]float64, problem.Action.Count)
	alive := make([]bool, len(parts))
	var step env.TimeStep
	for _, episode := range batch.Episodes {
		for j := range alive {
			alive[j] = true
		}
		for i, possible := episode.Start, true; possible && i < episode.End; i++ {
			taken := batch.At(i, &step).Index
			if err := own.Probabilities(&step, wanted); err != nil {
				return err
			}
			possible = wanted[taken] > 0
			for j, part := range parts {
				if !alive[j] {
					continue
				}
				if err := part.Probabilities(&step, given); err != nil {
					return err
				}
				alive[j] = given[taken] > 0
				strike(wanted, given)
			}
			if err := gap(problem, &step, wanted); err != nil {
				return err
			}
		}
	}
	return nil
}

// strike zeroes what is wanted wherever something is given.
func strike(wanted, given []float64) {
	for a, p := range given {
		if p > 0 {
			wanted[a] = 0
		}
	}
}

// gap returns an error for the first action that is still wanted.
func gap(problem env.Spec, step *env.TimeStep, wanted []float64) error {
	action := slices.IndexFunc(wanted, func(p float64) bool { return p > 0 })
	if action < 0 {
		return nil
	}
	where := fmt.Sprintf("at step %d", step.Time)
	if problem.Observation.Count > 0 {
		where = fmt.Sprintf("in state %q", problem.Observation.Label(step.Observation.Index))
	}
	return fmt.Errorf("%w: %s it never takes action %q, which the target takes with probability %.3g; give that action some probability",
		ErrSupport, where, problem.Action.Label(action), wanted[action])
}

// Guarded returns the target, made to fail with [ErrSupport] when it is asked for
// its probabilities at a step that the behavior policy does not cover. A walk of
// it over a model finds gaps in states too rare for [Simulate] to visit.
func Guarded(problem env.Spec, target, behavior policy.Policy) policy.Policy {
	return guarded{target, behavior, problem}
}

type guarded struct {
	target, behavior policy.Policy
	problem          env.Spec
}

func (g guarded) Spec() policy.Spec {
	s, other := g.target.Spec(), g.behavior.Spec()
	if other.Observation.Count > s.Observation.Count || other.Observation.Dim() > s.Observation.Dim() {
		s.Observation = g.problem.Observation
	}
	s.SeesTime, s.SeesReturn = s.SeesTime || other.SeesTime, s.SeesReturn || other.SeesReturn
	return s
}

func (g guarded) Actor() policy.Actor {
	own, ok := g.target.Actor().(policy.Chooser)
	other, alsoOK := g.behavior.Actor().(policy.Chooser)
	if !ok || !alsoOK {
		return g.target.Actor()
	}
	actions := g.problem.Action.Count
	return &guardedActor{own, other, g.problem, make([]float64, actions), make([]float64, actions)}
}

type guardedActor struct {
	policy.Chooser
	behavior      policy.Chooser
	problem       env.Spec
	wanted, given []float64
}

func (a *guardedActor) Probabilities(step *env.TimeStep, into []float64) error {
	if err := a.Chooser.Probabilities(step, into); err != nil {
		return err
	}
	if err := a.behavior.Probabilities(step, a.given); err != nil {
		return err
	}
	copy(a.wanted, into)
	strike(a.wanted, a.given)
	return gap(a.problem, step, a.wanted)
}
