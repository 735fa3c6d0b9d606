package policy_test

import (
	"errors"
	"math"
	"slices"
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

// columnsOf gives each step a lane, and the stream of its number.
func columnsOf(batch *env.Trajectories) *env.Columns {
	n := len(batch.Steps)
	c := &env.Columns{
		Steps: make([]env.TimeStep, n), Actions: make([]env.Action, n),
		LogProbabilities: make([]float64, n), PolicyStreams: make([]rng.Stream, n),
	}
	for i := range n {
		batch.At(i, &c.Steps[i])
		c.PolicyStreams[i] = *rng.New(1, uint64(i))
	}
	return c
}

func TestNetworksActInColumnsAsAlone(t *testing.T) {
	low, high := []float64{-1, 0}, []float64{1, 5}
	for _, spec := range []env.Spec{vectorProblem(0, 3), vectorProblem(3, 9), boxProblem(0, low, high), boxProblem(2, low, high)} {
		noisy := randomize(network(spec, true, 70, 19), rng.New(1))
		batch, _ := randomSteps(spec, noisy, 700, rng.New(2))
		for _, p := range []policy.Policy{noisy, policy.Noiseless(noisy)} {
			actor, alone := p.Actor().(policy.BatchActor), p.Actor()
			for _, n := range []int{1, 13, 600, 2} {
				c, lanes := columnsOf(batch), make([]int, n)
				for k := range lanes {
					lanes[k] = 650 - k
				}
				must.Get(0, actor.ActAll(lanes, c))
				for _, i := range lanes {
					r := rng.New(1, uint64(i))
					got, want := c.Actions[i], must.Get(alone.Act(&c.Steps[i], r))
					log := must.Get(alone.LogProbability(&c.Steps[i], want))
					if got.Index != want.Index || !slices.Equal(got.Vector, want.Vector) || c.LogProbabilities[i] != log || c.PolicyStreams[i] != *r {
						t.Fatalf("lane %d of %d: got %v at %v, want %v at %v", i, n, got, c.LogProbabilities[i], want, log)
					}
				}
			}
			c := columnsOf(batch)
			c.Steps[5].Return = math.NaN()
			var named interface{ Slot() int }
			if err := actor.ActAll([]int{2, 5, 7}, c); !errors.As(err, &named) || named.Slot() != 5 {
				t.Errorf("got %v, want an error that names lane 5", err)
			}
		}
	}
}
