package exact_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Each model is within the other limits, and large in a way of its own.
func TestMemoryIsLimited(t *testing.T) {
	dense := loop(3)
	dense.states = 300
	everywhere := make([]env.Transition, dense.states)
	for state := range everywhere {
		everywhere[state] = env.Transition{Next: state, Probability: 1.0 / 300}
	}
	dense.transitions = func(_, _, _ int) []env.Transition { return everywhere }

	// In state 2, the best way into the cycle of states 0 and 1 changes at every step.
	fickle := loop(100_000)
	fickle.spec.Observation, fickle.spec.Action, fickle.states = env.Discrete(3), env.Discrete(2), 3
	fickle.starts[0].State = 2
	fickle.transitions = func(_, state, action int) []env.Transition {
		if state < 2 {
			return []env.Transition{{Next: 1 - state, Probability: 1, Reward: float64(state)}}
		}
		return []env.Transition{{Next: action, Probability: 1, Reward: float64(1-action) / 2}}
	}

	observations, actions := loop(1, sure(1)...), loop(1, sure(1)...)
	observations.spec.Observation, actions.spec.Action = env.Discrete(1_000_000), env.Discrete(1_000_000)

	config, mean, cvar := exact.DefaultConfig(), riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.1}
	config.MaxMemory = 1_000_000
	solve := func(model env.Model, m riskmeasures.Measure) error {
		_, err := exact.Solve(t.Context(), model, m, config)
		return err
	}
	_, evaluating := underUniform(t, dense, config)
	for name, err := range map[string]error{
		"arrivals": evaluating, "transitions": solve(dense, mean), "rules": solve(fickle, mean), "times": solve(loop(100_000, sure(0)...), cvar),
		"observations": solve(observations, mean), "actions": solve(actions, mean),
	} {
		if !errors.Is(err, exact.ErrTooLarge) || !strings.Contains(err.Error(), "1000000 bytes") {
			t.Errorf("%s: got %v, want the limit on memory", name, err)
		}
	}
}

// The worst half of 300 fair coins has the mean 150 - E|X - 150|, by de Moivre's formula.
func TestReturnsAreRoundedToFitMemory(t *testing.T) {
	coin := loop(300, env.Transition{Probability: 0.5}, env.Transition{Probability: 0.5, Reward: 1})
	config := exact.DefaultConfig()
	config.MaxMemory = 500_000
	s := must.Get(exact.Solve(t.Context(), coin, riskmeasures.CVaR{Alpha: 0.5}, config))
	deviation := 150.0
	for k := 1.0; k <= 150; k++ {
		deviation *= (2*k - 1) / (2 * k)
	}
	if math.Abs(s.Value-(150-deviation)) > 1e-9 || !strings.Contains(strings.Join(s.Caveats, ""), "rounded") {
		t.Errorf("got %+v, want %v with a caveat", s, 150-deviation)
	}
}
