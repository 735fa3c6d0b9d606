package exact_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func underUniform(t *testing.T, model env.Model, config exact.Config) (riskmeasures.Distribution, error) {
	return exact.Distribution(t.Context(), model, must.Get(policy.Uniform(model.Spec())), config)
}

func TestRoundingMergesAtAnyScale(t *testing.T) {
	const n = 300
	for _, scale := range []float64{1e-15, 1e-3, 1, 1e3, 1e15} {
		model := loop(n, env.Transition{Probability: 0.25, Reward: 0.3 * scale}, env.Transition{Probability: 0.75, Reward: -0.1 * scale})
		d := must.Get(underUniform(t, model, exact.DefaultConfig()))
		if d.Len() != n+1 {
			t.Fatalf("scale %v: %d returns, want %d", scale, d.Len(), n+1)
		}
		for k, got := range d.Masses() { // down to 1e-181
			if want := (distuv.Binomial{N: n, P: 0.25}).Prob(float64(k)); math.Abs(got-want) > 1e-10*want {
				t.Fatalf("scale %v: %d gains have mass %v, want %v", scale, k, got, want)
			}
		}
	}
}

// Always waiting, the price is a product of independent factors.
func TestHugePricesDoNotBlurTinyOnes(t *testing.T) {
	const n = 100
	model := modelOf(t, must.Get(houseprice.New(houseprice.Config{PDown: 0.7, Up: 3, Down: 0.5, Price: 2, Horizon: n})))
	d := must.Get(exact.Distribution(t.Context(), model, must.Get(policy.Constant(model.Spec(), []float64{1, 0})), exact.DefaultConfig()))
	if want := -2 * math.Pow(0.7*0.5+0.3*3, n); d.Len() != n+1 || math.Abs(d.Mean()/want-1) > 1e-12 {
		t.Errorf("%d returns with mean %v, want %d with mean %v", d.Len(), d.Mean(), n+1, want)
	}
}

func TestModelThatEndsByItself(t *testing.T) {
	model := loop(0, env.Transition{Probability: 0.99, Reward: 1}, env.Transition{Probability: 0.01, Reward: 1, Terminated: true})
	mean := must.Get(exact.Values(t.Context(), model, must.Get(policy.Uniform(model.spec)), exact.DefaultConfig(), riskmeasures.Mean{}))[0]
	variance := riskmeasures.Variance{}.Value(must.Get(underUniform(t, model, exact.DefaultConfig())))
	if math.Abs(mean-100) > 1e-9 || math.Abs(variance-9900) > 1e-7 {
		t.Errorf("mean %v and variance %v, want the geometric distribution's 100 and 9900", mean, variance)
	}
}

func TestLimits(t *testing.T) {
	coin := loop(100, env.Transition{Probability: 0.5, Reward: 1}, env.Transition{Probability: 0.5})
	coin.spec.Discount = 0.9
	tree := loop(30)
	tree.states = math.MaxInt32
	tree.transitions = func(_, state, _ int) []env.Transition {
		return []env.Transition{{Next: 2*state + 1, Probability: 0.5}, {Next: 2*state + 2, Probability: 0.5}}
	}
	defaults := exact.DefaultConfig()
	for want, c := range map[string]struct {
		model  env.Model
		config exact.Config
	}{
		"1000000 pairs":  {coin, defaults},
		"500 operations": {coin, exact.Config{MaxStates: 1, MaxAtoms: 1e6, MaxWork: 500}},
		"100 states":     {tree, exact.Config{MaxStates: 100, MaxAtoms: 1e6, MaxWork: 1e6}},
		"1000000 steps":  {loop(0, env.Transition{Probability: 1}), defaults},
	} {
		if _, err := underUniform(t, c.model, c.config); !errors.Is(err, exact.ErrTooLarge) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want the limit of %s", err, want)
		}
	}

	got := must.Get(exact.Values(t.Context(), coin, must.Get(policy.Uniform(coin.spec)), defaults, riskmeasures.Mean{}))[0]
	if want := 5 * (1 - math.Pow(0.9, 100)); math.Abs(got-want) > 1e-12 {
		t.Errorf("the mean of 2^100 returns is %v, want %v", got, want)
	}
	if _, err := underUniform(t, coin, exact.Config{}); err == nil || errors.Is(err, exact.ErrTooLarge) {
		t.Errorf("limits of zero gave %v", err)
	}
}

func TestCancelWhileRunning(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	model := loop(env.MaxHorizon)
	model.transitions = func(_, _, _ int) []env.Transition {
		cancel()
		return []env.Transition{{Probability: 1}}
	}
	if _, err := exact.Distribution(ctx, model, must.Get(policy.Uniform(model.spec)), exact.DefaultConfig()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestFaultsAreErrors(t *testing.T) {
	outcomes := func(list ...env.Transition) func(*custom, *rule) {
		return func(m *custom, _ *rule) { m.transitions = func(_, _, _ int) []env.Transition { return list } }
	}
	for want, spoil := range map[string]func(*custom, *rule){
		"time 0, state 0: action 0: the probabilities sum to 1.02": outcomes(env.Transition{Probability: 0.22}, env.Transition{Probability: 0.8}),

		"sum to 0;":               outcomes(),
		"probability is -1":       outcomes(env.Transition{Probability: -1}, env.Transition{Probability: 2}),
		"state 1 is out of range": outcomes(env.Transition{Next: 1, Probability: 1}),
		"reward is NaN":           outcomes(env.Transition{Probability: 1, Reward: math.NaN()}),
		"overflows":               outcomes(env.Transition{Probability: 1, Reward: math.MaxFloat64}),
		"time 0, state 0: panic":  func(m *custom, _ *rule) { m.transitions = nil },
		"the model's starts":      func(m *custom, _ *rule) { m.starts = nil },
		"discount is 0":           func(m *custom, _ *rule) { m.spec.Discount = 0 },
		"no action is allowed":    func(m *custom, _ *rule) { m.allowed = []bool{false} },
		"Allowed has 2 entries":   func(m *custom, _ *rule) { m.allowed = []bool{true, true} },
		"Discrete(5)":             func(_ *custom, p *rule) { p.spec.Action = env.Discrete(5) },
		"sum to 0.5":              func(_ *custom, p *rule) { p.choose = func(_ *env.TimeStep, into []float64) { into[0] = 0.5 } },
	} {
		model := loop(3, env.Transition{Probability: 1})
		p := rule{
			spec:   policy.Spec{Observation: env.Discrete(1), Action: env.Discrete(1)},
			choose: func(_ *env.TimeStep, into []float64) { into[0] = 1 },
		}
		spoil(model, &p)
		for _, m := range []riskmeasures.Measure{riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.5}} {
			_, err := exact.Values(t.Context(), model, p, exact.DefaultConfig(), m)
			if err == nil || errors.Is(err, exact.ErrTooLarge) || !strings.Contains(err.Error(), want) {
				t.Errorf("%T: got %v, want %q", m, err, want)
			}
		}
	}
}
