// Package suite holds the problems with known optima on which tests and
// benchmarks judge the agents.
package suite

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// Problem is an environment with a model, and the measure to train for.
type Problem struct {
	Name    string
	Factory func(testing.TB) env.Factory
	Measure riskmeasures.Measure
	Scale   float64 // multiplies the rewards in training, but not in scoring; 0 means 1
}

// Builder makes an agent that starts from p.
type Builder func(p policy.Trainable, m riskmeasures.Measure, seed uint64) (agents.Agent, error)

// HousePrice is the problem of Prashanth et al. under the paper's measure.
func HousePrice(pdown float64) Problem {
	config := houseprice.DefaultConfig()
	config.PDown = pdown
	weight, utility := must.Get(riskmeasures.LogOdds(0.6, 1)), riskmeasures.PowerUtility(1, 1)
	return Problem{
		Name:    fmt.Sprint("houseprice-", pdown),
		Factory: func(testing.TB) env.Factory { return must.Get(houseprice.New(config)) },
		Measure: riskmeasures.CPT{GainUtility: utility, LossUtility: utility, GainWeight: weight, LossWeight: weight},
	}
}

// Grid is the default map of gridrisk.
func Grid(name string, m riskmeasures.Measure) Problem {
	return Problem{Name: "gridrisk-" + name, Measure: m, Factory: func(testing.TB) env.Factory {
		return must.Get(gridrisk.New(gridrisk.DefaultConfig()))
	}}
}

// Corridor is the map on which the safe way is the longest of three, under CVaR 0.05.
func Corridor() Problem {
	config := gridrisk.DefaultConfig()
	config.Map, config.Hazard = gridrisk.CorridorMap, 0.02
	return Problem{Name: "corridor-cvar", Measure: riskmeasures.CVaR{Alpha: 0.05}, Factory: func(testing.TB) env.Factory {
		return must.Get(gridrisk.New(config))
	}}
}

// Gymnasium is a toy-text table of the reference data, for the mean.
func Gymnasium(name string, horizon int) Problem {
	return Problem{Name: name, Measure: riskmeasures.Mean{}, Factory: func(t testing.TB) env.Factory {
		path := refdata.Path(t, "gymnasium/"+name)
		return must.Get(tabular.New(tabular.Config{
			Table: must.Get(tabular.ReadTable(path + ".csv")), StartFile: path + "_start.csv", Horizon: horizon, Discount: 1,
		}))
	}}
}

// Scaled returns the problem with its rewards multiplied in training.
func (p Problem) Scaled(scale float64) Problem {
	p.Name, p.Scale = fmt.Sprint(p.Name, "-x", scale), scale
	return p
}

// Runner returns a runner on one worker for training.
func (p Problem) Runner(t testing.TB, seed uint64) *rollout.Runner {
	return must.Get(rollout.New(context.Background(), Scale(p.Factory(t), p.Scale), rollout.Config{Seed: seed, Workers: 1}))
}

// Score returns the exact value of a policy that was trained on the problem.
func (p Problem) Score(t testing.TB, learned policy.Policy) float64 {
	model := must.Get(p.Factory(t)(context.Background())).(env.Model)
	if p.Scale != 0 {
		learned = scaledPolicy{learned, p.Scale}
	}
	return must.Get(exact.Values(context.Background(), model, learned, exact.DefaultConfig(), p.Measure))[0]
}

// Scores trains from a uniform table with the seeds first, first+1, and so on,
// side by side, and returns the exact scores from worst to best.
func (p Problem) Scores(t testing.TB, build Builder, episodes int, first uint64, seeds int) []float64 {
	factory := p.Factory(t) // a skip must come from the test's own goroutine
	p.Factory = func(testing.TB) env.Factory { return factory }
	scores := make([]float64, seeds)
	var group sync.WaitGroup
	for i := range scores {
		group.Go(func() {
			seed := first + uint64(i)
			runner := p.Runner(t, seed)
			defer runner.Close()
			agent := must.Get(build(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), p.Measure, seed))
			must.Get(agents.Train(context.Background(), agent, runner, agents.Config{Episodes: episodes}))
			scores[i] = p.Score(t, agent.Policy())
		})
	}
	group.Wait()
	slices.Sort(scores)
	return scores
}

// Median returns the middle score of the seeds 1 to seeds.
func (p Problem) Median(t testing.TB, build Builder, episodes, seeds int) float64 {
	return p.Scores(t, build, episodes, 1, seeds)[seeds/2]
}

// Scale multiplies the rewards of a factory's environments, unless by is 0.
func Scale(factory env.Factory, by float64) env.Factory {
	if by == 0 {
		return factory
	}
	return func(ctx context.Context) (env.Env, error) {
		e, err := factory(ctx)
		return scaledEnv{e, by}, err
	}
}

type scaledEnv struct {
	env.Env
	scale float64
}

func (e scaledEnv) Step(a env.Action, step *env.TimeStep) error {
	err := e.Env.Step(a, step)
	step.Reward *= e.scale
	return err
}

// scaledPolicy shows a policy the return so far on the scale that it trained on.
type scaledPolicy struct {
	policy.Policy
	scale float64
}

func (p scaledPolicy) Actor() policy.Actor {
	return scaledActor{p.Policy.Actor().(policy.Chooser), p.scale}
}

type scaledActor struct {
	policy.Chooser
	scale float64
}

func (a scaledActor) Probabilities(step *env.TimeStep, into []float64) error {
	seen := *step
	seen.Return *= a.scale
	return a.Chooser.Probabilities(&seen, into)
}

func (a scaledActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	seen := *step
	seen.Return *= a.scale
	return a.Chooser.Act(&seen, r)
}
