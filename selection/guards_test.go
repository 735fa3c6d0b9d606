package selection

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

func TestMaximisingTheVarianceWarnsOnce(t *testing.T) {
	p := problemOf(3, Empirical{riskmeasures.Variance{}}, func(i int, r *rng.Stream) (float64, error) {
		return float64(i+1) * r.Float64(), nil
	})
	r := mustSelect(t, p, DefaultConfig())
	if len(r.Caveats) != 1 || !r.Caveats.Has(warning.Setting) || !slices.Equal(r.Warnings, r.Caveats.Messages()) {
		t.Errorf("got %#v and %q", r.Caveats, r.Warnings)
	}
}

// lateGap is a policy that has no action from time 15 on, which few episodes reach.
type lateGap struct {
	policy.Policy
	policy.Chooser
}

func (g lateGap) Actor() policy.Actor { return g }

func (g lateGap) Spec() policy.Spec {
	spec := g.Policy.Spec()
	spec.SeesTime = true
	return spec
}

func (g lateGap) Probabilities(step *env.TimeStep, into []float64) error {
	if step.Time >= 15 {
		return errors.New("no rule")
	}
	return g.Chooser.Probabilities(step, into)
}

func TestAPolicyMustActWhereverItCanArrive(t *testing.T) {
	runner := must.Get(rollout.New(t.Context(), must.Get(houseprice.New(houseprice.DefaultConfig())), rollout.Config{Seed: 1, Workers: 1}))
	defer runner.Close()
	uniform := must.Get(policy.Uniform(runner.Spec()))
	p := problemOf(2, Empirical{riskmeasures.Mean{}}, nil)
	p.Simulator = Policies{runner, []policy.Policy{uniform, lateGap{uniform, uniform.Actor().(policy.Chooser)}}}
	_, err := Select(t.Context(), p, Config{Budget: 10})
	if err == nil || !strings.Contains(err.Error(), "alternative 1") || !strings.Contains(err.Error(), "time 15") {
		t.Errorf("got %v", err)
	}
}

func TestKeptSamplesMustFitInMemory(t *testing.T) {
	ctx, draw := limit.WithMemory(t.Context(), 10_000), func(_ int, r *rng.Stream) (float64, error) { return r.Float64(), nil }
	if _, err := Select(ctx, problemOf(2, Empirical{riskmeasures.Mean{}}, draw), DefaultConfig()); !errors.Is(err, limit.Err) {
		t.Errorf("got %v", err)
	}
	must.Get(Select(ctx, problemOf(2, Normal{Utility: identity}, draw), DefaultConfig()))
}
