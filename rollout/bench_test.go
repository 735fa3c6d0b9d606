package rollout_test

import (
	"context"
	"testing"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/hedge"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// idle has the house price's episodes and does no work, which leaves the runner's cost.
type idle struct{}

func (idle) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: 20, Discount: 1}
}

func (*idle) Reset(*rng.Stream, *env.TimeStep) error { return nil }

func (*idle) Step(a env.Action, step *env.TimeStep) error {
	step.Terminated = a.Index == houseprice.Buy
	return nil
}

// idleLane is idle as a Batch with one slot.
type idleLane struct{ idle }

func (*idleLane) Slots() int { return 1 }

func (e *idleLane) Advance(calls []env.Call) error { return e.Step(calls[0].Action, calls[0].Step) }

// BenchmarkSteps times both loops. A policy that asks for batches gets the one on
// columns, and so does a Batch.
func BenchmarkSteps(b *testing.B) {
	run := func(factory env.Factory, batchSize int) func(*testing.B) {
		return func(b *testing.B) {
			runner := must.Get(rollout.New(b.Context(), factory, rollout.Config{Seed: 1, Workers: 1}))
			p := must.Get(policy.Constant(runner.Spec(), []float64{0.9, 0.1}))
			if batchSize > 1 {
				p = inBatches{Policy: p, size: batchSize}
			}
			for b.Loop() {
				must.Get(runner.Returns(b.Context(), p, 50_000))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(runner.Steps()), "ns/step")
		}
	}
	house := must.Get(houseprice.New(houseprice.DefaultConfig()))
	b.Run("houseprice", run(house, 1))
	b.Run("houseprice-lanes", run(house, 64))
	b.Run("idle", run(func(context.Context) (env.Env, error) { return &idle{}, nil }, 1))
	b.Run("idle-one-lane", run(func(context.Context) (env.Env, error) { return &idleLane{}, nil }, 1))
}

// BenchmarkVector reports how many times faster the default network runs on one worker
// with a Vector than with its plain twin.
func BenchmarkVector(b *testing.B) {
	factory := must.Get(hedge.New(hedge.DefaultConfig()))
	var spent [2]time.Duration
	for b.Loop() {
		for i, factory := range []env.Factory{factory, plainOnly(factory)} {
			runner := must.Get(rollout.New(b.Context(), factory, rollout.Config{Seed: 1, Workers: 1}))
			p := must.Get(policy.NewMLP(runner.Spec(), policy.DefaultMLPConfig()))
			begun := time.Now()
			must.Get(runner.Returns(b.Context(), p, 1000))
			spent[i] += time.Since(begun)
		}
	}
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "speedup")
}
