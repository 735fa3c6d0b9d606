package rollout

import (
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

func TestLookupDrawsAsTheActorDoes(t *testing.T) {
	problem := func(states, actions int) env.Spec {
		return env.Spec{Observation: env.Discrete(states), Action: env.Discrete(actions), Horizon: 1, Discount: 1}
	}
	table := func(states int, logits ...float64) policy.Policy {
		p := must.Get(policy.NewTabular(problem(states, len(logits)/states), policy.TabularConfig{}))
		return must.Get(p.WithParameters(logits))
	}
	for _, p := range []policy.Policy{
		table(2, 0, 1, -800, 3, 3, 2), table(1, 7), table(3, 0, 1, -800, 0, 0, -800),
		must.Get(policy.Constant(problem(1, 5), []float64{0, 0.1, 0, 0.9, 0})),
	} {
		lookup, actor, one, two := newLookup(p), p.Actor(), rng.New(1), rng.New(1)
		for i := range 10_000 {
			step := env.TimeStep{Observation: env.Observation{Index: i % max(p.Spec().Observation.Count, 1)}}
			if got, want := lookup.draw(step.Observation.Index, one), must.Get(actor.Act(&step, two)).Index; got != want {
				t.Fatalf("draw %d is %d, want %d", i, got, want)
			}
		}
	}
}
