package ppo_test

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/agents/ppo"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/betting"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/envs/hedge"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

var (
	mean = riskmeasures.Mean{}
	cvar = riskmeasures.CVaR{Alpha: 0.05}

	learners = map[string]suite.Builder{
		"ppo": func(p policy.Trainable, m riskmeasures.Measure, _ uint64) (agents.Agent, error) {
			return ppo.New(p, m, ppo.DefaultConfig())
		},
		"pgcpt": func(p policy.Trainable, m riskmeasures.Measure, _ uint64) (agents.Agent, error) {
			return pgcpt.New(p, m, pgcpt.DefaultConfig())
		},
		"pncpt": func(p policy.Trainable, m riskmeasures.Measure, _ uint64) (agents.Agent, error) {
			return pncpt.New(p, m, pncpt.DefaultConfig())
		},
	}
)

// task is a problem, and the measure to train for and to score.
type task struct {
	factory env.Factory
	measure riskmeasures.Measure
}

func bets() task {
	return task{must.Get(betting.New(betting.DefaultConfig())), riskmeasures.CVaR{Alpha: 0.2}}
}

func poles(horizon int) task {
	config := cartpole.DefaultConfig()
	config.Horizon = horizon
	return task{must.Get(cartpole.New(config)), mean}
}

func (k task) runner(seed uint64, workers int) *rollout.Runner {
	return must.Get(rollout.New(context.Background(), k.factory, rollout.Config{Seed: seed, Workers: workers}))
}

// network returns the one that train uses when it is given no policy.
func (k task) network(seed uint64) policy.Trainable {
	config := ppo.Network(k.measure)
	config.Seed = seed
	return must.Get(policy.NewMLP(k.runner(seed, 1).Spec(), config))
}

func (k task) train(build suite.Builder, first policy.Trainable, seed uint64, budget agents.Config) policy.Policy {
	agent := must.Get(build(first, k.measure, seed))
	must.Get(agents.Train(context.Background(), agent, k.runner(seed, 1), budget))
	return agent.Policy()
}

func (k task) score(p policy.Policy, episodes int) float64 {
	runner := k.runner(1, 1)
	runner.SetPosition(rollout.Holdout)
	return k.measure.Value(must.Get(runner.Distribution(context.Background(), p, episodes)))
}

// scores trains with the seeds 1 to seeds, and returns the scores from worst to best.
func (k task) scores(learner string, steps, seeds, episodes int) []float64 {
	scores := make([]float64, seeds)
	var group sync.WaitGroup
	for i := range scores {
		group.Go(func() {
			seed := uint64(i + 1)
			scores[i] = k.score(k.train(learners[learner], k.network(seed), seed, agents.Config{Steps: steps}), episodes)
		})
	}
	group.Wait()
	slices.Sort(scores)
	return scores
}

// BenchmarkRisk gives the median and the worst of three seeds, each scored on 100,000
// fresh episodes. For the continuous problems, a score is the share of the way from
// the mean's best plan to the optimum.
func BenchmarkRisk(b *testing.B) {
	report := func(name string, k task, steps int, from, to float64) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				scores := k.scores("ppo", steps, 3, 100_000)
				b.ReportMetric((scores[1]-from)/(to-from), "median")
				b.ReportMetric((scores[0]-from)/(to-from), "worst")
			}
		})
	}
	for _, p := range suite.Continuous() {
		report(p.Name, task{p.Factory, p.Measure}, 2e6, p.MeanPlan, p.Best)
	}
	report("betting", bets(), 2e6, 0, 1)
	report("hedge", task{must.Get(hedge.New(hedge.DefaultConfig())), cvar}, 10e6, 0, 1)
	for _, p := range []suite.Problem{suite.Grid("cvar", cvar), suite.Grid("cpt", riskmeasures.DefaultCPT()), suite.Corridor()} {
		report(p.Name, task{p.Factory(b), p.Measure}, 5e6, 0, 1)
	}
}
