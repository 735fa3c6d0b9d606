package exact_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/must"
	"github.com/riskgym/riskgym/riskmeasures"
)

// tinyModel has three states, two actions of two outcomes each, and three steps.
// Odd seeds have whole rewards, and so ties.
func tinyModel(seed uint64, scale float64) *custom {
	r := rand.New(rand.NewPCG(seed, 0))
	var outcomes [3][3][2][]env.Transition
	for i := range 18 {
		p := float64(1+r.IntN(9)) / 10
		for _, p := range []float64{p, 1 - p} {
			reward := 3 * r.NormFloat64()
			if seed%2 == 1 {
				reward = math.Round(reward)
			}
			into := &outcomes[i/6][i/2%3][i%2]
			*into = append(*into, env.Transition{Next: r.IntN(3), Probability: p, Reward: scale * reward, Terminated: r.IntN(8) == 0})
		}
	}
	m := &custom{
		spec:   env.Spec{Observation: env.Discrete(3), Action: env.Discrete(2), Horizon: 3, Discount: []float64{1, 1, 0.5}[seed%3]},
		states: 3, starts: []env.Start{{Probability: 1}}, stationary: seed%4 < 2,
	}
	m.transitions = func(t, state, action int) []env.Transition {
		if m.stationary {
			t = 0
		}
		return outcomes[t][state][action]
	}
	return m
}

type lottery struct{ values, masses []float64 }

// everyPolicy lists the returns of each deterministic policy that sees the whole
// history. Chance cannot improve on them for a mean, a CVaR or a VaR.
func everyPolicy(m *custom, t, state int, total, mass float64) (all []lottery) {
	for action := range m.spec.Action.Count {
		joint := []lottery{{}}
		for _, o := range m.transitions(t, state, action) {
			x, p := total+math.Pow(m.spec.Discount, float64(t))*o.Reward, mass*o.Probability
			branches := []lottery{{[]float64{x}, []float64{p}}}
			if !o.Terminated && t+1 < m.spec.Horizon {
				branches = everyPolicy(m, t+1, o.Next, x, p)
			}
			var longer []lottery
			for _, a := range joint {
				for _, b := range branches {
					longer = append(longer, lottery{slices.Concat(a.values, b.values), slices.Concat(a.masses, b.masses)})
				}
			}
			joint = longer
		}
		all = append(all, joint...)
	}
	return all
}

func TestSolveAgainstBruteForce(t *testing.T) {
	measures := []riskmeasures.Measure{
		riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.05}, riskmeasures.CVaR{Alpha: 0.4}, riskmeasures.MeanCVaR{Alpha: 0.2, Mix: 0.5},
		riskmeasures.VaR{Alpha: 0.1}, riskmeasures.VaR{Alpha: 0.5}, riskmeasures.VaR{Alpha: 1},
	}
	for seed := range uint64(120) {
		for _, scale := range []float64{1, 1000, 0.001} {
			model := tinyModel(seed, scale)
			var all []riskmeasures.Distribution
			for _, l := range everyPolicy(model, 0, 0, 0, 1) {
				all = append(all, must.Get(riskmeasures.FromWeights(l.values, l.masses, riskmeasures.Probabilities)))
			}
			for _, m := range measures {
				s := must.Get(exact.Solve(t.Context(), model, m, exact.DefaultConfig()))
				want, wantMean, slack := math.Inf(-1), math.Inf(-1), 1e-9*scale
				for _, d := range all {
					value := m.Value(d)
					if want = max(want, value); value >= s.Value-slack {
						wantMean = max(wantMean, d.Mean())
					}
				}
				got := must.Get(exact.Distribution(t.Context(), model, s.Policy, exact.DefaultConfig()))
				if !s.Optimal || math.Abs(s.Value-want) > slack || math.Abs(m.Value(got)-want) > slack {
					t.Fatalf("seed %d, scale %v, %#v: got %+v, want %v", seed, scale, m, s, want)
				}
				if _, quantile := m.(riskmeasures.VaR); !quantile && got.Mean() < wantMean-slack {
					t.Fatalf("seed %d, scale %v, %#v: the mean is %v, but a tie has %v", seed, scale, m, got.Mean(), wantMean)
				}
			}
		}
	}
}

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
