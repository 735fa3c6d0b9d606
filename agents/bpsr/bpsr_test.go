package bpsr_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// unindexed shows a policy only the vector of an environment.
type unindexed struct{ env.Env }

func (u unindexed) Spec() env.Spec {
	s := u.Env.Spec()
	s.Observation = env.Box(s.Observation.Low, s.Observation.High)
	return s
}

func (p problem) withoutIndex() problem {
	inner := p.factory
	p.factory = func(ctx context.Context) (env.Env, error) { return unindexed{must(inner(ctx))}, nil }
	p.spec.Observation = env.Box(p.spec.Observation.Low, p.spec.Observation.High)
	return p
}

// masked forbids the second action, and has no model.
type masked struct{ env.Env }

func (m masked) Step(a env.Action, step *env.TimeStep) error {
	defer func() { step.Allowed = []bool{true, false, true, true} }()
	return m.Env.Step(a, step)
}

func scattered(p policy.Trainable) policy.Policy {
	parameters := p.Parameters()
	for i := range parameters {
		parameters[i] += math.Sin(float64(i * i))
	}
	return must(p.WithParameters(parameters))
}

// plain is the mean alone, with no influence or other ability.
type plain struct{}

func (plain) Value(d riskmeasures.Distribution) float64 { return d.Mean() }

func TestEveryKindOfTarget(t *testing.T) {
	house, grid := must(houseprice.New(houseprice.DefaultConfig())), cliff(t, shortCliff, 0.1, 0.2)
	forbidding := grid
	forbidding.factory = func(ctx context.Context) (env.Env, error) { return masked{must(grid.factory(ctx))}, nil }
	forbidding.truth = must(forbidding.runner(t, 99).Distribution(t.Context(), grid.target, 50_000))
	for name, p := range map[string]problem{
		"zeros":         oneStep(t, 0, 0.01, 0, 0, 0.99),
		"deterministic": cliff(t, shortCliff, 0.1, 0),
		"masks":         forbidding,
		"time": newProblem(t, house, func(s env.Spec) policy.Policy {
			return scattered(must(policy.NewTabular(s, policy.TabularConfig{Time: true})))
		}),
		"network": newProblem(t, grid.factory, func(s env.Spec) policy.Policy {
			return scattered(must(policy.NewLinear(s, policy.LinearConfig{})))
		}).withoutIndex(),
		"fixed on vectors": newProblem(t, grid.factory, constant(0.3, 0.5, 0.1, 0.1)).withoutIndex(),
	} {
		t.Run(name, func(t *testing.T) {
			agree := func(how string, e bpsr.Episodes) {
				m := riskmeasures.Mean{}
				got := must(riskmeasures.Evaluate(m, must(e.Sample(m).Distribution()), 0.95))
				if want := m.Value(p.truth); !(math.Abs(got.Value-want) <= 4*got.StdErr) {
					t.Errorf("%s: the mean is %v ± %v; want %v", how, got.Value, got.StdErr, want)
				}
			}
			agent := p.search(t, plain{}, bpsr.DefaultConfig(), 1000, 1)
			agree("search", agent.Episodes())
			if w := agent.Episodes().Weights; slices.Max(w) > 5+1e-9 || slices.Min(w) == 0 {
				t.Errorf("the weights run from %v to %v; want them in (0, 5]", slices.Min(w), slices.Max(w))
			}
			saved := must(policy.Unmarshal(must(policy.Marshal(agent.Policy()))))
			agree("reuse", must(bpsr.Sample(t.Context(), p.runner(t, 2), saved, 1000, p.target))[0])
			agree("paper", p.search(t, plain{}, paperConfig(), 1000, 3).Episodes())
		})
	}
}

func TestSmallBudgetsAreSpentExactly(t *testing.T) {
	p := oneStep(t, 0, paperPolicy...)
	for n := 1; n < 70; n++ {
		for _, config := range []bpsr.Config{bpsr.DefaultConfig(), paperConfig(), {Defensive: 0.9}, {Defensive: 1e-6}} {
			p.search(t, riskmeasures.VaR{Alpha: 0.1}, config, n, n)
		}
	}
}

func TestSampleRefusesAGap(t *testing.T) {
	p := oneStep(t, 0, paperPolicy...)
	_, err := bpsr.Sample(t.Context(), p.runner(t, 1), constant(0, 0.5, 0.25, 0.25)(p.spec), 10, p.target)
	if !errors.Is(err, bpsr.ErrSupport) {
		t.Errorf("got %v; want ErrSupport", err)
	}
}

func TestASearchGivesNoBand(t *testing.T) {
	m := riskmeasures.Mean{}
	sample := oneStep(t, 0, paperPolicy...).search(t, m, bpsr.DefaultConfig(), 100, 1).Episodes().Sample(m)
	band := riskmeasures.IntervalConfig{Kind: riskmeasures.Band, Confidence: 0.95, Low: -1e6, High: 1e6}
	_, err := riskmeasures.EvaluateSamples(t.Context(), []riskmeasures.Measure{m}, []riskmeasures.Sample{sample}, band)
	if err == nil || !strings.Contains(err.Error(), "depend on each other") {
		t.Errorf("got %v", err)
	}
}

func TestTiltedGradientMatchesDifferences(t *testing.T) {
	p := cliff(t, shortCliff, 0.1, 0.5)
	tilted := scattered(must(policy.Tilt(p.target, must(policy.NewLinear(p.spec, policy.LinearConfig{}))))).(policy.Trainable)
	batch := must(p.runner(t, 1).CollectAll(t.Context(), tilted, 300))
	for i, got := range must(tilted.Gradient(batch, slices.Repeat([]float64{2}, len(batch.Steps)))) {
		want := 0.0
		const h = 1.0 / 32 // long, for float32, and so in a formula of the fourth order
		for _, term := range [][2]float64{{h, 8}, {-h, -8}, {2 * h, -1}, {-2 * h, 1}} {
			parameters := tilted.Parameters()
			parameters[i] += term[0]
			for _, log := range must(policy.LogProbabilities(must(tilted.WithParameters(parameters)), batch)) {
				want += 2 * log * term[1] / (12 * h)
			}
		}
		if math.Abs(got-want) > 1e-3 {
			t.Errorf("component %d is %v; want %v", i, got, want)
		}
	}
}
