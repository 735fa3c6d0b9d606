package ppo_test

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/agents/ppo"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func TestNetworksBalanceThePole(t *testing.T) {
	k := poles(100) // a uniform policy lasts 22 steps
	for name, build := range learners {
		if got := k.score(k.train(build, k.network(1), 1, agents.Config{Episodes: 300}), 200); got < 85 {
			t.Errorf("%s: the pole stands for %v steps, want at least 85", name, got)
		}
	}
}

func TestShortRunsGoMostOfTheWayToTheOptimum(t *testing.T) {
	for _, p := range suite.Continuous() {
		if p.Name == "reef" {
			continue // its route takes most of the benchmark's budget to find
		}
		t.Run(p.Name, func(t *testing.T) {
			t.Parallel()
			got := task{p.Factory, p.Measure}.scores("ppo", 200_000, 1, 10_000)[0]
			if share := p.Share(got); share < 0.5 {
				t.Errorf("got %v, which is %.2f of the way from %v to %v", got, share, p.MeanPlan, p.Best)
			}
		})
	}
}

// valueOnly hides every optional interface of a measure.
type valueOnly struct{ inner riskmeasures.Measure }

func (m valueOnly) Value(d riskmeasures.Distribution) float64 { return m.inner.Value(d) }

// Never to bet scores 0, the mean's best plan -16, and the best plan 6.89.
func TestBettingGainsInItsWorstFifth(t *testing.T) {
	own := bets()
	own.measure = valueOnly{own.measure}
	for name, k := range map[string]task{"CVaR": bets(), "a user's measure": own} {
		if got := k.scores("ppo", 150_000, 1, 10_000)[0]; got < 3.45 {
			t.Errorf("%s: got %v, want at least half of the best", name, got)
		}
	}
}

func TestNaturalStepsAvoidRareFailures(t *testing.T) {
	p := suite.Continuous()[0]
	if worst := (task{p.Factory, p.Measure}).scores("pncpt", 100_000, 2, 10_000)[0]; p.Share(worst) < 0.5 {
		t.Errorf("got %v, which is %.2f of the way from %v to %v", worst, p.Share(worst), p.MeanPlan, p.Best)
	}
}

// own is a user's policy, which offers nothing beyond its interface.
type own struct{ policy.Trainable }

func (p own) WithParameters(parameters []float64) (policy.Trainable, error) {
	inner, err := p.Trainable.WithParameters(parameters)
	return own{inner}, err
}

func TestAUsersPolicyLearns(t *testing.T) {
	k := poles(100)
	if got := k.score(k.train(learners["pgcpt"], own{k.network(1)}, 1, agents.Config{Steps: 30_000}), 200); got < 85 {
		t.Errorf("the pole stands for %v steps, want at least 85", got)
	}
}

func TestATrainedPolicyKeepsWhatItLearned(t *testing.T) {
	k := bets()
	first := k.train(learners["ppo"], k.network(1), 1, agents.Config{Steps: 150_000})
	again := k.train(learners["ppo"], must.Get(policy.AsTrainable(first, k.runner(1, 1).Spec())), 2, agents.Config{Steps: 40_000})
	if was, got := k.score(first, 20_000), k.score(again, 20_000); got < was-1 { // about the noise of the last choice
		t.Errorf("the score fell from %v to %v", was, got)
	}
}

func TestScaleOfRewardsChangesNothing(t *testing.T) {
	score := func(by float64) float64 {
		k := bets()
		k.factory = suite.Scale(k.factory, by)
		return k.scores("ppo", 20_000, 1, 1000)[0] / by
	}
	want := score(1)
	for _, by := range []float64{0x1p-10, 0x1p10} { // powers of 2 round alike
		if got := score(by); got != want {
			t.Errorf("with rewards times %v the score is %v, want %v", by, got, want)
		}
	}
}

func TestWorkersAndRestartsChangeNoBit(t *testing.T) {
	const total = 6000
	for _, p := range suite.Continuous()[:3] {
		k := task{p.Factory, p.Measure}
		run := func(workers int, restart bool) []byte {
			runner, agent := k.runner(1, workers), must.Get(learners["ppo"](k.network(1), k.measure, 1))
			for spent := 0; spent < total; {
				before := runner.Steps()
				_, err := agent.(agents.Stepper).LearnSteps(t.Context(), runner, agents.Budget{Total: math.MaxInt}, agents.Budget{Total: total, Spent: spent})
				if errors.Is(err, agents.ErrDone) {
					break
				}
				must.Get(0, err)
				if spent += int(runner.Steps() - before); restart {
					state, position := must.Get(agent.(agents.Resumable).State()), runner.Position()
					runner, agent = k.runner(1, workers), must.Get(learners["ppo"](k.network(1), k.measure, 1))
					runner.SetPosition(position)
					must.Get(0, agent.(agents.Resumable).Restore(state))
				}
			}
			return must.Get(policy.Marshal(agent.Policy()))
		}
		if want := run(1, false); !bytes.Equal(run(3, false), want) || !bytes.Equal(run(2, true), want) {
			t.Errorf("%s: the policies differ", p.Name)
		}
	}
}

func TestNoBudgetIsPassed(t *testing.T) {
	for _, k := range []task{bets(), poles(500)} {
		for _, n := range []int{1, 2, 17, 100, 1001} {
			for _, budget := range []agents.Config{{Episodes: n/4 + 1}, {Steps: n}} {
				runner := k.runner(1, 2)
				must.Get(agents.Train(t.Context(), must.Get(learners["ppo"](k.network(1), k.measure, 1)), runner, budget))
				spent, total := int(runner.Steps()), budget.Steps
				if total == 0 {
					spent, total = int(runner.Episodes()), budget.Episodes
				}
				if spent > total || spent < total*9/10-16 || spent == 0 {
					t.Errorf("spent %d of %+v", spent, budget)
				}
			}
		}
	}
}

type undefined struct{}

func (undefined) Value(riskmeasures.Distribution) float64 { return math.NaN() }

func TestFaultsAreNamed(t *testing.T) {
	k := bets()
	_, err := agents.Train(t.Context(), must.Get(learners["ppo"](k.network(1), undefined{}, 1)), k.runner(1, 1), agents.Config{Steps: 5000})
	if err == nil || !strings.Contains(err.Error(), "is NaN") {
		t.Errorf("got %v", err)
	}
	config := ppo.DefaultConfig()
	config.Gamma = 1.5
	if _, err := ppo.New(k.network(1), mean, config); err == nil || !strings.Contains(err.Error(), "gamma is 1.5") {
		t.Errorf("got %v", err)
	}
}
