package exact_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

func TestDoubtsHaveKinds(t *testing.T) {
	for _, c := range []struct {
		measure riskmeasures.Measure
		want    []warning.Kind
	}{
		{riskmeasures.CVaR{Alpha: 0.1}, nil},
		{riskmeasures.DefaultCPT(), []warning.Kind{warning.LocalOptimum}},
		{riskmeasures.Variance{}, []warning.Kind{warning.LocalOptimum, warning.Setting}},
	} {
		s := must.Get(exact.Solve(t.Context(), oneStep(sure(0), sure(1)), c.measure, exact.DefaultConfig()))
		if !slices.EqualFunc(s.Doubts, c.want, func(w warning.Warning, k warning.Kind) bool { return w.Kind == k }) ||
			!slices.Equal(s.Caveats, s.Doubts.Messages()) {
			t.Errorf("%T: got %#v and %q, want the kinds %v", c.measure, s.Doubts, s.Caveats, c.want)
		}
	}
}

func TestValuesRefusesWhatIsNotFinite(t *testing.T) {
	model := oneStep(sure(-1e200), sure(1e200)) // the variance is 1e400
	values, err := exact.Values(t.Context(), model, must.Get(policy.Uniform(model.spec)), exact.DefaultConfig(), riskmeasures.Variance{})
	if err == nil || !strings.Contains(err.Error(), "must be finite") {
		t.Errorf("got %v, %v", values, err)
	}
}

func TestTheBudgetCapsMaxMemory(t *testing.T) {
	model := loop(300, env.Transition{Probability: 0.5}, env.Transition{Probability: 0.5, Reward: 1})
	for _, asked := range []int64{0, 200_000_000} {
		config := exact.DefaultConfig()
		config.MaxMemory = asked
		must.Get(exact.Solve(t.Context(), model, riskmeasures.CVaR{Alpha: 0.1}, config))
		_, err := exact.Solve(limit.WithMemory(t.Context(), 10_000), model, riskmeasures.CVaR{Alpha: 0.1}, config)
		if !errors.Is(err, exact.ErrTooLarge) || !strings.Contains(err.Error(), "10000 bytes of memory; raise --max-memory") {
			t.Errorf("with a MaxMemory of %d: got %v", asked, err)
		}
	}
}

// sampler hides that its policy can list probabilities.
type sampler struct{ policy.Policy }

func (s sampler) Actor() policy.Actor { return struct{ policy.Actor }{s.Policy.Actor()} }

func TestCheckPolicyBlamesOnlyThePolicy(t *testing.T) {
	sound, broken := oneStep(sure(0), sure(1)), oneStep(sure(0), sure(math.NaN()))
	uniform := must.Get(policy.Uniform(sound.spec))
	lost := rule{uniform.Spec(), func(_ *env.TimeStep, into []float64) { clear(into) }}
	if err := exact.CheckPolicy(t.Context(), sound, lost); err == nil || !strings.Contains(err.Error(), "state 0") {
		t.Errorf("a policy with no action: got %v", err)
	}
	err := errors.Join(
		exact.CheckPolicy(t.Context(), sound, uniform),
		exact.CheckPolicy(t.Context(), sound, sampler{uniform}),
		exact.CheckPolicy(t.Context(), broken, uniform),
	)
	if err != nil {
		t.Error(err)
	}
}
