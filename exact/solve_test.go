package exact_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// oneStep offers each action's outcomes once.
func oneStep(actions ...[]env.Transition) *custom {
	m := loop(1)
	m.spec.Action = env.Discrete(len(actions))
	m.transitions = func(_, _, action int) []env.Transition { return actions[action] }
	return m
}

func sure(reward float64) []env.Transition { return []env.Transition{{Probability: 1, Reward: reward}} }

func TestBestPlanMayNeedChance(t *testing.T) {
	// Taking the 1 with probability p has the variance p(1 - p).
	s := must.Get(exact.Solve(t.Context(), oneStep(sure(0), sure(1)), riskmeasures.Variance{}, exact.DefaultConfig()))
	if math.Abs(s.Value-0.25) > 1e-9 {
		t.Errorf("got %v, want 0.25", s.Value)
	}
}

func TestVaRSpendsItsSlackOnTheMean(t *testing.T) {
	risky := func(p, prize float64) []env.Transition {
		return []env.Transition{{Probability: p, Reward: -1}, {Probability: 0.5}, {Probability: 0.5 - p, Reward: prize}}
	}
	// The first three share the best VaR, but the third only just.
	model := oneStep(sure(0), risky(0.04, 10), risky(0.0999, 13), risky(0.2, 20))
	s := must.Get(exact.Solve(t.Context(), model, riskmeasures.VaR{Alpha: 0.1}, exact.DefaultConfig()))
	if mean := must.Get(exact.Values(t.Context(), model, s.Policy, exact.DefaultConfig(), riskmeasures.Mean{}))[0]; s.Value != 0 || math.Abs(mean-4.56) > 1e-12 {
		t.Errorf("got a VaR of %v and a mean of %v, want 0 and 4.56", s.Value, mean)
	}
}

func TestHiddenStateIsNotCalledOptimal(t *testing.T) {
	model := oneStep(nil, nil)
	model.states, model.starts = 2, []env.Start{{State: 0, Probability: 0.5}, {State: 1, Probability: 0.5}}
	model.transitions = func(_, state, action int) []env.Transition { return sure(float64(state ^ action)) }
	for _, m := range []riskmeasures.Measure{riskmeasures.Mean{}, riskmeasures.MeanCVaR{Alpha: 0.5, Mix: 1e-12}} {
		s := must.Get(exact.Solve(t.Context(), model, m, exact.DefaultConfig()))
		if s.Optimal || math.Abs(s.Value-0.5) > 1e-9 || !strings.Contains(strings.Join(s.Caveats, ""), "does not identify") {
			t.Errorf("%T: got %+v, want 0.5 with a caveat", m, s)
		}
	}
}

func TestSolveWithoutAHorizon(t *testing.T) {
	model := loop(0, sure(1)...)
	if _, err := exact.Solve(t.Context(), model, riskmeasures.Mean{}, exact.Config{MaxStates: 9, MaxAtoms: 9, MaxWork: 1e5}); !errors.Is(err, exact.ErrTooLarge) {
		t.Errorf("an endless episode gave %v", err)
	}
	model.spec.Discount = 0.9
	if s := must.Get(exact.Solve(t.Context(), model, riskmeasures.Mean{}, exact.DefaultConfig())); math.Abs(s.Value-10) > 1e-12 {
		t.Errorf("got %v, want 10", s.Value)
	}
}

func TestSolveRefuses(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	coin, cvar := loop(1000, env.Transition{Probability: 0.5}, env.Transition{Probability: 0.5, Reward: 1}), riskmeasures.CVaR{Alpha: 0.1}
	for want, c := range map[string]struct {
		ctx     context.Context
		model   env.Model
		measure riskmeasures.Measure
	}{
		"canceled":            {cancelled, coin, cvar},
		"model is nil":        {t.Context(), nil, cvar},
		"alpha is 0":          {t.Context(), coin, riskmeasures.CVaR{}},
		"overflows":           {t.Context(), loop(3, sure(1e308)...), riskmeasures.Mean{}},
		"scale the rewards":   {t.Context(), loop(3, sure(1e308)...), cvar},
		"sum to 0.5":          {t.Context(), loop(3, env.Transition{Probability: 0.5}), cvar},
		"panic in":            {t.Context(), loop(1, sure(1)...), valueOnly{}},
		"shorten the horizon": {t.Context(), coin, cvar},
	} {
		_, err := exact.Solve(c.ctx, c.model, c.measure, exact.Config{MaxStates: 9, MaxAtoms: 1000, MaxWork: 50_000})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// From the mean's plan and the most cautious one, a climb stops well below a plain
// rule that ropes up and never glides.
func TestCPTFindsThePlanBetweenBoldAndCautious(t *testing.T) {
	const rows = `state,action,next_state,probability,reward
base,climb,camp,0.9,2 base,climb,base,0.1,-1 base,rest,base,1,0.5
camp,climb,summit,0.7,5 camp,climb,camp,0.27,-1 camp,climb,fallen,0.03,-40
camp,rope,summit,0.5,3 camp,rope,camp,0.5,-1 camp,descend,home,1,1
summit,glide,home,0.96,12 summit,glide,fallen,0.04,-60 summit,descend,home,1,6`
	table := must.Get(tabular.ReadTableFrom(strings.NewReader(strings.ReplaceAll(rows, " ", "\n")), "climb"))
	model := modelOf(t, must.Get(tabular.New(tabular.Config{Table: table, Start: "base", Horizon: 6, Discount: 1})))
	states, actions := model.Spec().Observation.Indexes(), model.Spec().Action.Indexes()
	var rules []policy.PlanRule
	for state, action := range map[string]string{"base": "climb", "camp": "rope", "summit": "descend"} {
		rules = append(rules, policy.PlanRule{Observation: states[state], Choices: []policy.PlanChoice{{Action: actions[action]}}})
	}
	cpt := riskmeasures.DefaultCPT()
	plain := must.Get(exact.Values(t.Context(), model, must.Get(policy.NewPlan(model.Spec(), rules, 0)), exact.DefaultConfig(), cpt))[0]
	if s := must.Get(exact.Solve(t.Context(), model, cpt, exact.DefaultConfig())); s.Value < plain {
		t.Errorf("the plan has %v, and the plain rule %v", s.Value, plain)
	}
}
