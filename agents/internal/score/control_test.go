package score_test

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// control trains the default network for the mean with the seeds 1 to seeds, and
// returns its means on fresh episodes from worst to best.
func control(factory env.Factory, build suite.Builder, episodes, seeds int) []float64 {
	ctx, scores := context.Background(), make([]float64, seeds)
	var group sync.WaitGroup
	for i := range scores {
		group.Go(func() {
			config := policy.DefaultMLPConfig()
			config.Seed = uint64(i + 1)
			runner := must.Get(rollout.New(ctx, factory, rollout.Config{Seed: config.Seed, Workers: 1}))
			defer runner.Close()
			agent := must.Get(build(must.Get(policy.NewMLP(runner.Spec(), config)), mean, config.Seed))
			must.Get(agents.Train(ctx, agent, runner, agents.Config{Episodes: episodes}))
			runner.SetPosition(rollout.Holdout)
			scores[i] = must.Get(runner.Distribution(ctx, agent.Policy(), 200)).Mean()
		})
	}
	group.Wait()
	slices.Sort(scores)
	return scores
}

func TestNetworksBalanceThePole(t *testing.T) {
	config := cartpole.DefaultConfig()
	config.Horizon = 100 // a uniform policy lasts 22 steps
	forEachLearner(t, func(t *testing.T, build suite.Builder) {
		if got := control(must.Get(cartpole.New(config)), build, 300, 1)[0]; got < 85 {
			t.Errorf("the pole stands for %v steps, want at least 85", got)
		}
	})
}

func reportControl(b *testing.B, name string, factory env.Factory, episodes int) {
	for _, l := range learners {
		b.Run(fmt.Sprint(name, "/", episodes, "/", l.name), func(b *testing.B) {
			for b.Loop() {
				scores := control(factory, l.build, episodes, 5)
				b.ReportMetric(scores[2], "median")
				b.ReportMetric(scores[0], "worst")
			}
		})
	}
}

// BenchmarkCartPole gives the mean return of five seeds' policies.
func BenchmarkCartPole(b *testing.B) {
	reportControl(b, "cartpole", must.Get(cartpole.New(cartpole.DefaultConfig())), 1000)
}
