package riskgym_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

// altered is a bet with something done after each step.
type altered struct {
	bet
	after func(*env.TimeStep)
}

func (a *altered) Step(action env.Action, step *env.TimeStep) error {
	defer a.after(step)
	return a.bet.Step(action, step)
}

func betThen(after func(*env.TimeStep)) env.Factory {
	return func(context.Context) (env.Env, error) { return &altered{after: after}, nil }
}

func TestScoringTakesAShareOfStepsOrTime(t *testing.T) {
	for _, c := range []struct {
		config         riskgym.TrainConfig
		measure        riskmeasures.Measure
		learned, first int
	}{
		{riskgym.TrainConfig{Steps: 4000}, mean, 400, 100},
		{riskgym.TrainConfig{Time: 4 * time.Second}, mean, 400, 100},
		{riskgym.TrainConfig{Steps: 40}, mean, 10, 10},
		{riskgym.TrainConfig{Steps: 40}, riskmeasures.CVaR{Alpha: 0.05}, 40, 10},
		{riskgym.TrainConfig{Steps: 4000, EvalEpisodes: 700}, mean, 700, 700},
	} {
		synctest.Test(t, func(t *testing.T) { // whose clock moves only in sleep
			var tasks []string
			c.config.Workers, c.config.Progress = 1, func(task string, _, _ int64) { tasks = append(tasks, task) }
			got := must.Get(riskgym.Train(t.Context(), betThen(func(*env.TimeStep) { time.Sleep(time.Millisecond) }), c.measure, c.config))
			if first := int(got.Episodes) - got.Scored; math.Abs(float64(got.Scored-c.learned)) > 1 || math.Abs(float64(first-c.first)) > 1 || tasks[0] != "training" {
				t.Errorf("it began with %s, and scored on %d and %d episodes; want training, %d and %d", tasks[0], got.Scored, first, c.learned, c.first)
			}
		})
	}
}

// scripted draws a curve that it is told, and ends with a policy that it is told.
type scripted struct {
	now, last policy.Policy
	curve     func(spent float64) float64
}

func (s *scripted) Policy() policy.Policy { return s.now }

func (s *scripted) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	_, err := runner.Returns(ctx, s.now, 1)
	s.now = s.last
	return agents.Iteration{Objective: s.curve(budget.Fraction())}, err
}

func TestTrainSaysHowLearningWent(t *testing.T) {
	noise := rng.New(1)
	rising := func(f float64) float64 { return 0.8*f + 0.02*noise.NormFloat64() }
	model := must.Get(singlestate.New(singlestate.Config{Rewards: []float64{0, 1}}))
	spec := must.Get(model(t.Context())).Spec()
	worst, best := must.Get(policy.Constant(spec, []float64{1, 0})), must.Get(policy.Constant(spec, []float64{0, 1}))
	for name, c := range map[string]struct {
		factory env.Factory
		agent   scripted
		kind    warning.Kind
		says    string
	}{
		"worse":                 {newBet, scripted{bold, shy, rising}, warning.NotLearned, "below the first"},
		"no better":             {newBet, scripted{bold, bold, rising}, warning.NotLearned, "not clearly better"},
		"no reward":             {betThen(func(s *env.TimeStep) { s.Reward = -1 }), scripted{shy, bold, func(float64) float64 { return -1 }}, warning.NotLearned, "never varied"},
		"exactly no better":     {model, scripted{worst, worst, rising}, warning.NotLearned, "not clearly better"},
		"the best from a start": {model, scripted{best, best, rising}, "", ""},
		"the best in the end":   {model, scripted{worst, best, rising}, "", ""},
		"rising":                {newBet, scripted{shy, bold, rising}, warning.NotConverged, "raise --episodes"},
		"rising to a ceiling":   {betThen(func(s *env.TimeStep) { s.Reward = min(math.Abs(s.Reward), 1) }), scripted{shy, bold, rising}, "", ""},
		"rising early":          {newBet, scripted{shy, bold, func(f float64) float64 { return rising(min(2*f, 1)) }}, "", ""},
		"a small last rise":     {newBet, scripted{shy, bold, func(f float64) float64 { return 0.7 + 0.1*f }}, "", ""},
		"noisy":                 {newBet, scripted{shy, bold, func(float64) float64 { return 10 * noise.NormFloat64() }}, "", ""},
	} {
		got := must.Get(riskgym.Train(t.Context(), c.factory, mean, riskgym.TrainConfig{Agent: &c.agent, Episodes: 200})).Warnings
		got = slices.DeleteFunc(got, func(w warning.Warning) bool { return w.Kind != warning.NotLearned && w.Kind != warning.NotConverged })
		if c.kind == "" && len(got) > 0 || c.kind != "" && (len(got) != 1 || got[0].Kind != c.kind || !strings.Contains(got[0].Message, c.says)) {
			t.Errorf("%s: got %v; want %q", name, got, c.says)
		}
	}
}

func TestTheDefaultNetworkSeesWhatTheMeasureNeeds(t *testing.T) {
	pole := must.Get(cartpole.New(cartpole.DefaultConfig()))
	for m, history := range map[riskmeasures.Measure]bool{mean: false, cvar: true} {
		got := must.Get(riskgym.Train(t.Context(), pole, m, riskgym.TrainConfig{Steps: 100})).Policy
		want := must.Get(policy.NewMLP(must.Get(pole(t.Context())).Spec(), policy.MLPConfig{Hidden: []int{64, 64}, Time: history, Return: history}))
		if n := len(got.(policy.Trainable).Parameters()); n != len(want.Parameters()) || got.Spec().SeesTime != history || got.Spec().SeesReturn != history {
			t.Errorf("%T: the policy has %d parameters, and reads %+v", m, n, got.Spec())
		}
	}
}
