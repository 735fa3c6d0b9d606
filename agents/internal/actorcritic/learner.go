// Package actorcritic learns a network, or any other trainable policy, for any risk measure.
//
// With φ the measure's influence, a policy improves by raising E[φ(G)]. That is an ordinary
// problem whose state also holds the time and the return so far g, with the reward
//
//	φ(g + r) − φ(g).
//
// So one actor-critic serves every measure. It is PPO (Schulman et al., "Proximal Policy
// Optimization Algorithms", 2017), with φ refreshed between batches. One iteration is
// [Learner.iterate].
package actorcritic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/lagrange"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// Config is that of package ppo, which describes it.
type Config struct {
	Lanes, Batch, Minibatch, Epochs int
	Rate, Clip, Gamma, Lambda       float64
	Entropy, Novelty, Warmup        float64
}

// DefaultConfig returns the settings that suit any problem. A zero follows the problem and the budget.
func DefaultConfig() Config {
	return Config{Lanes: 16, Clip: 0.2, Entropy: 0.01, Novelty: 2, Warmup: 0.5}
}

// Explore multiplies the bonus for entropy by a factor, and that for novelty if the factor is below 1.
func (c *Config) Explore(factor float64) {
	c.Entropy, c.Novelty = c.Entropy*factor, c.Novelty*min(factor, 1)
}

// Variant is how pgcpt and pncpt differ from ppo.
type Variant struct {
	// BatchEpisodes, if set, makes a batch as long as so many episodes are.
	BatchEpisodes int

	// Step, if set, returns the next parameters, in place of the clipped steps.
	Step func(p policy.Trainable, steps *env.Trajectories, advantages []float64) ([]float64, error)
}

// Learner is an [agents.Agent], an [agents.Stepper], [agents.Constrained] and [agents.Resumable].
type Learner struct {
	config  Config
	variant Variant
	measure riskmeasures.Measure
	state

	// Memory that is reused.
	batch      batch
	regressors [2]*nn.Regressor
}

// state is all that a learner has learned. An iteration replaces it, and changes no part in place.
type state struct {
	iteration    int
	steps        int
	lanes        []rollout.Lane
	lengths      ratio // of steps to the episodes that ended
	policy       policy.Trainable
	adam         nn.Adam
	critic       critic
	scales       scales
	objective    objective
	dual         lagrange.Dual
	firstEntropy float64
	advantages   [heads]float64 // their running root mean squares

	earlier  []policy.Trainable // what the run began with, if that was trained
	best     policy.Trainable   // so far, by its training episodes; under floors, the safest
	highest  float64            // its score
	selected policy.Trainable   // nil until the run is over
}

// New returns a learner that starts from p.
func New(p policy.Trainable, m riskmeasures.Measure, config Config, variant Variant) (*Learner, error) {
	if p == nil {
		return nil, errors.New("the policy is nil")
	}
	within := func(name string, x, low, high float64) error {
		if x >= low && x <= high {
			return nil
		}
		return fmt.Errorf("%s is %v; it must be from %v to %v", name, x, low, high)
	}
	if err := cmp.Or(
		within("lanes", float64(config.Lanes), 1, 1024), within("batch", float64(config.Batch), 0, math.MaxInt32),
		within("minibatch", float64(config.Minibatch), 0, 65536), within("epochs", float64(config.Epochs), 0, 1000),
		within("rate", config.Rate, 0, math.MaxFloat32), within("clip", config.Clip, 0.001, 100),
		within("gamma", config.Gamma, 0, 1), within("lambda", config.Lambda, 0, 1),
		within("entropy", config.Entropy, 0, 100), within("novelty", config.Novelty, 0, 100), within("warmup", config.Warmup, 0, 1),
		riskmeasures.Validate(m),
	); err != nil {
		return nil, err
	}
	p, err := p.WithParameters(p.Parameters()) // which brings back the noise of a noiseless policy
	if err != nil {
		return nil, err
	}
	return &Learner{config: config, variant: variant, measure: m, state: state{policy: p}}, nil
}

// SubjectTo implements [agents.Constrained].
func (l *Learner) SubjectTo(floors []agents.Floor) (err error) {
	l.dual, err = lagrange.New(floors)
	return err
}

// Policy returns the selected policy, or until there is one the latest.
func (l *Learner) Policy() policy.Policy {
	if l.selected != nil {
		return l.selected
	}
	return withShift(l.policy, l.objective.shift(l.objective.threshold))
}

// Learn implements [agents.Agent].
func (l *Learner) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	return l.LearnSteps(ctx, runner, budget, agents.Budget{Total: math.MaxInt, Spent: l.steps})
}

// LearnSteps does an iteration, and at last selects a policy.
func (l *Learner) LearnSteps(ctx context.Context, runner *rollout.Runner, episodes, steps agents.Budget) (agents.Iteration, error) {
	if l.selected != nil {
		return agents.Iteration{}, agents.ErrDone
	}
	plan, err := l.plan(ctx, runner, episodes, steps)
	if err != nil {
		return agents.Iteration{}, err
	}
	if plan.lanes == nil {
		return l.selectPolicy(ctx, runner, episodes.Left(), steps.Left())
	}
	next, iteration, err := l.iterate(ctx, runner, plan, l.state)
	if err == nil {
		l.state = next
	}
	return iteration, err
}

// iterate returns the state after one more batch.
func (l *Learner) iterate(ctx context.Context, runner *rollout.Runner, plan plan, s state) (_ state, it agents.Iteration, err error) {
	if s.iteration == 0 && trained(s.policy) && s.earlier == nil {
		s.earlier = []policy.Trainable{s.policy}
	}
	lanes, records, err := runner.Continue(ctx, s.policy, s.objective.shifted(plan.lanes), plan.starts)
	if err != nil {
		return s, it, err
	}
	b := &l.batch
	b.fill(records, lanes, runner.Spec())
	if err := s.checkFit(b); err != nil {
		return s, it, err
	}
	s.iteration, s.steps, s.lanes = s.iteration+1, s.steps+len(b.Steps), lanes
	s.lengths = s.lengths.with(len(b.Steps), b.episodesEnded())

	var utility func(float64) float64
	shifts := canShift(s.policy) && len(s.dual.Floors) == 0 // a floor is on the true return
	if s.objective, utility, it, err = s.objective.next(l.measure, b, shifts, plan); err != nil || len(b.Steps) == 0 {
		return s, it, err
	}
	var mix lagrange.Mix
	if s.dual, mix, err = s.dual.Next(slices.Concat(b.returns...), plan.progress, plan.episodes); err != nil {
		return s, it, err
	}
	score := s.objective.score(it)
	if it.Floors = mix.Progress; len(s.dual.Floors) > 0 {
		utility, score = mix.Utility(utility), mix.Slack
		if plan.progress < 1-settling || mix.Terms == nil { // an early policy may be safe only as it does nothing
			score = -math.MaxFloat64
		}
	}
	if s.best == nil || score > s.highest {
		s.best, s.highest = withShift(s.policy, s.objective.shift(s.objective.threshold)), score
	}
	if s.scales, s.policy, err = s.scales.next(b, utility, s.policy, inputMemory/(1-plan.progress)); err != nil {
		return s, it, err
	}

	if s.critic.parameters == nil {
		s.critic = newCritic(b.shape(), runner.Seed())
	}
	if l.regressors[0] == nil {
		l.regressors = [2]*nn.Regressor{nn.NewRegressor(b.shape()), nn.NewRegressor(b.shape())}
	}
	b.setRewards(utility, plan.Gamma)
	s.critic.predict(l.regressors, b, runner.Workers())
	it.Update.ExplainedVariance = b.estimateAdvantages(plan)
	if s.firstEntropy = cmp.Or(s.firstEntropy, b.entropy); s.firstEntropy > 0 && plan.leastEntropy > 0 {
		plan.Entropy += max(plan.leastEntropy-b.entropy/s.firstEntropy, 0)
	}
	if s.advantages, err = b.mixAdvantages(s.advantages, plan); err != nil {
		return s, it, err
	}

	// The two networks share nothing, so they can learn side by side.
	critic := s.critic
	err = both(runner.Workers(), func() (err error) {
		critic, err = critic.fit(ctx, l.regressors[0], b, plan)
		return err
	}, func() (err error) {
		if !plan.criticOnly {
			s.policy, s.adam, it.Update.KL, err = l.improve(ctx, s.policy, s.adam, b, plan)
		}
		return err
	})
	s.critic, it.Update.Entropy = critic, b.entropy
	return s, it, err
}

// both runs two functions, at once if there are two workers. The second has the caller's goroutine.
func both(workers int, first, second func() error) error {
	if workers < 2 {
		return cmp.Or(second(), first())
	}
	done := make(chan error, 1)
	go func() { done <- first() }()
	return cmp.Or(second(), <-done)
}
