package bpsr_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// problem is a target with the true distribution of its returns.
type problem struct {
	factory env.Factory
	spec    env.Spec
	target  policy.Policy
	truth   riskmeasures.Distribution
}

func newProblem(tb testing.TB, factory env.Factory, target func(env.Spec) policy.Policy) problem {
	e := must(factory(tb.Context()))
	p := problem{factory: factory, spec: e.Spec(), target: target(e.Spec())}
	if model, ok := e.(env.Model); ok {
		p.truth = must(exact.Distribution(tb.Context(), model, p.target, exact.DefaultConfig()))
	}
	return p
}

func constant(probabilities ...float64) func(env.Spec) policy.Policy {
	return func(s env.Spec) policy.Policy { return must(policy.Constant(s, probabilities)) }
}

var paperPolicy = []float64{0.003, 0.097, 0.12, 0.78}

// oneStep is the paper's problem. With noise, its truth is a fine grid.
func oneStep(tb testing.TB, noise float64, probabilities ...float64) problem {
	config := singlestate.DefaultConfig()
	config.Noise = noise
	p := newProblem(tb, must(singlestate.New(config)), constant(probabilities...))
	if noise > 0 {
		var values, masses []float64
		for a, reward := range config.Rewards {
			for z := -8.0; z < 8; z += 0.001 {
				values, masses = append(values, reward+noise*z), append(masses, probabilities[a]*distuv.UnitNormal.Prob(z))
			}
		}
		p.truth = must(riskmeasures.FromWeights(values, masses, riskmeasures.Probabilities))
	}
	return p
}

const (
	shortCliff = "......\n......\nSXXXXG"
	longCliff  = "............\n............\n............\nSXXXXXXXXXXG"
)

// cliff's target walks along the edge, and acts at random in a share of its steps.
func cliff(tb testing.TB, grid string, slip, errs float64) problem {
	rows := strings.Split(grid, "\n")
	width, edge := len(rows[0]), len(rows)-2
	return newProblem(tb, must(gridrisk.New(gridrisk.Config{Map: grid, Slip: slip, Horizon: 50})), func(s env.Spec) policy.Policy {
		var rules []policy.PlanRule
		for state := range s.Observation.Count {
			action := gridrisk.Right
			if row := state / width; row > edge {
				action = gridrisk.Up
			} else if row < edge || state%width == width-1 {
				action = gridrisk.Down
			}
			probabilities := []float64{errs / 4, errs / 4, errs / 4, errs / 4}
			probabilities[action] += 1 - errs
			rules = append(rules, policy.PlanRule{Observation: state, Choices: []policy.PlanChoice{{Probabilities: probabilities}}})
		}
		return must(policy.NewPlan(s, rules, 0))
	})
}

func (p problem) runner(tb testing.TB, seed int) *rollout.Runner {
	return must(rollout.New(tb.Context(), p.factory, rollout.Config{Seed: uint64(seed), Workers: 1}))
}

// search runs a whole search, and checks that it spends just its budget.
func (p problem) search(tb testing.TB, m riskmeasures.Measure, config bpsr.Config, n, seed int) *bpsr.Agent {
	agent, runner := must(bpsr.New(p.spec, p.target, m, config)), p.runner(tb, seed)
	must(agents.Train(tb.Context(), agent, runner, agents.Config{Episodes: n}))
	if runner.Episodes() != int64(n) {
		tb.Fatalf("ran %d episodes of %d", runner.Episodes(), n)
	}
	return agent
}

// gain returns the mean squared error of Monte Carlo over that of a search, and
// the search's bias over its root mean squared error. Monte Carlo is cheap and
// its error is skewed, so it gets more seeds.
func (p problem) gain(tb testing.TB, m riskmeasures.Measure, config bpsr.Config, n, seeds int) (ratio, bias float64) {
	const more = 3
	truth := m.Value(p.truth)
	var plain, searched, sum float64
	for seed := range more * seeds {
		miss := m.Value(must(p.runner(tb, seed).Distribution(tb.Context(), p.target, n))) - truth
		plain += miss * miss / more
	}
	for seed := range seeds {
		miss := m.Value(must(p.search(tb, m, config, n, seed).Episodes().Sample(m).Distribution())) - truth
		searched, sum = searched+miss*miss, sum+miss
	}
	return plain / searched, sum / math.Sqrt(searched*float64(seeds))
}

func paperConfig() bpsr.Config {
	config := bpsr.DefaultConfig()
	config.Paper = true
	return config
}
