package policy_test

import (
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

func TestActAllDrawsAsActDoes(t *testing.T) {
	problem := func(states, actions int) env.Spec {
		return env.Spec{Observation: env.Discrete(states), Action: env.Discrete(actions), Horizon: 2, Discount: 1}
	}
	table := func(problem env.Spec, time bool, logits ...float64) policy.Policy {
		return must.Get(must.Get(policy.NewTabular(problem, policy.TabularConfig{Time: time})).WithParameters(logits))
	}
	for n, p := range []policy.Policy{
		table(problem(2, 3), false, 0, 1, -800, 3, 3, 2), table(problem(1, 1), false, 7),
		table(problem(3, 2), false, 0, 1, -800, 0, 0, -800), table(problem(1, 2), true, 0, 3, 3, 0),
		must.Get(policy.Constant(problem(1, 5), []float64{0, 0.1, 0, 0.9, 0})),
	} {
		const size = 10_000
		c := env.Columns{
			Steps: make([]env.TimeStep, size), Actions: make([]env.Action, size),
			LogProbabilities: make([]float64, size), PolicyStreams: make([]rng.Stream, size),
		}
		mask := []bool{false, true, true, true, true}[:p.Spec().Action.Count]
		var lanes []int
		for i := range size {
			c.Steps[i] = env.TimeStep{Observation: env.Observation{Index: i % max(p.Spec().Observation.Count, 1)}, Time: i % 2}
			if i%7 == 0 && len(mask) > 1 {
				c.Steps[i].Allowed = mask
			}
			if c.PolicyStreams[i] = *rng.New(1, uint64(i)); i%5 != 0 {
				lanes = append(lanes, i)
			}
		}
		if err := p.Actor().(policy.BatchActor).ActAll(lanes, &c); err != nil {
			t.Fatal(err)
		}
		actor := p.Actor()
		for i := range size {
			r, want, log := rng.New(1, uint64(i)), env.Action{}, 0.0
			if i%5 != 0 {
				want = must.Get(actor.Act(&c.Steps[i], r))
				log = must.Get(actor.LogProbability(&c.Steps[i], want))
			}
			if c.Actions[i].Index != want.Index || c.LogProbabilities[i] != log || c.PolicyStreams[i] != *r {
				t.Fatalf("policy %d, lane %d: got action %d at %v, want %d at %v", n, i, c.Actions[i].Index, c.LogProbabilities[i], want.Index, log)
			}
		}
	}
}
