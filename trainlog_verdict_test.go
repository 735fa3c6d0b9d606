package riskgym_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// holdOuts are the shares that the benchmarks hold out.
var holdOuts = []float64{riskgym.DefaultHoldOut}

func init() {
	flag.Func("hold-out", "a further share for the benchmarks of TrainLog to hold out", func(text string) error {
		share, err := strconv.ParseFloat(text, 64)
		holdOuts = append(holdOuts, share)
		return err
	})
}

// loggedProblem is a model with the policy that logs it.
type loggedProblem struct {
	factory env.Factory
	logger  policy.Policy
	measure riskmeasures.Measure
}

func (p loggedProblem) log(t testing.TB, episodes int, seed uint64) *offpolicy.Log {
	runner := must.Get(rollout.New(t.Context(), p.factory, rollout.Config{Seed: seed, Workers: 1}))
	defer runner.Close()
	batch := must.Get(runner.CollectAll(t.Context(), p.logger, episodes))
	return must.Get(offpolicy.NewLog(runner.Spec(), batch, must.Get(policy.LogProbabilities(p.logger, batch))))
}

// value is exact.
func (p loggedProblem) value(t testing.TB, of policy.Policy) float64 {
	model, config := must.Get(p.factory(t.Context())).(env.Model), exact.DefaultConfig()
	config.MaxWork *= 100
	return must.Get(exact.Values(t.Context(), model, must.Get(policy.Relabel(of, model.Spec())), config, p.measure))[0]
}

// toy starts in any state alike. With features, a policy sees a number from -1 to 1 in place of the state.
type toy struct {
	states, actions, horizon int
	features                 bool
	outcomes                 func(t, state, action int) []env.Transition

	state  int
	random *rng.Stream
}

func (m toy) factory(context.Context) (env.Env, error) { return &m, nil }

func (m *toy) Spec() env.Spec {
	spec := env.Spec{Observation: env.Space{Count: m.states}, Action: env.Space{Count: m.actions}, Horizon: m.horizon, Discount: 1}
	if m.features {
		spec.Observation = env.Box([]float64{-1}, []float64{1})
	}
	return spec
}

func (m *toy) States() int { return m.states }

func (m *toy) Starts() (starts []env.Start) {
	for state := range m.states {
		starts = append(starts, env.Start{State: state, Probability: 1 / float64(m.states)})
	}
	return starts
}

func (m *toy) Transitions(t, state, action int) []env.Transition { return m.outcomes(t, state, action) }

func (m *toy) Observe(_, state int, step *env.TimeStep) {
	if step.Observation = (env.Observation{Index: state}); m.features {
		step.Observation = env.Observation{Vector: []float64{2*float64(state)/float64(m.states-1) - 1}}
	}
}

func (m *toy) Reset(r *rng.Stream, step *env.TimeStep) error {
	m.random, m.state = r, r.IntN(m.states)
	m.Observe(0, m.state, step)
	return nil
}

func (m *toy) Step(a env.Action, step *env.TimeStep) error {
	list, u := m.outcomes(step.Time, m.state, a.Index), m.random.Float64()
	for len(list) > 1 && u >= list[0].Probability {
		list, u = list[1:], u-list[0].Probability
	}
	m.state, step.Reward, step.Terminated = list[0].Next, list[0].Reward, list[0].Terminated
	m.Observe(0, m.state, step)
	return nil
}

var normalQuantiles = func() (list [101]float64) {
	for i := range list {
		list[i] = distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(len(list)))
	}
	return list
}()

// noisy is about a normal reward.
func noisy(mean, deviation float64) []env.Transition {
	list := make([]env.Transition, len(normalQuantiles))
	for i, z := range normalQuantiles {
		list[i] = env.Transition{Probability: 1 / float64(len(list)), Reward: mean + deviation*z}
	}
	return list
}

func (m toy) logged(measure riskmeasures.Measure, probabilities ...float64) loggedProblem {
	return loggedProblem{m.factory, must.Get(policy.Constant(m.Spec(), probabilities)), measure}
}

type verdictCase struct {
	name     string
	episodes int
	loggedProblem
	estimate bool
}

// verdictCases have logging policies that leave much to gain, and then ones that are the best or nearly so.
func verdictCases(t testing.TB) (gains, none []verdictCase) {
	mean, cvar := riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.2}
	machine := must.Get(tabular.New(tabular.Config{Table: must.Get(tabular.ReadTable("examples/data/machine.csv")), Start: "good", Horizon: 4, Discount: 1}))
	model := must.Get(machine(t.Context())).(env.Model)
	uniform := must.Get(policy.Uniform(model.Spec()))
	nearBest := func(m riskmeasures.Measure, slips float64) loggedProblem {
		best := must.Get(exact.Solve(t.Context(), model, m, exact.DefaultConfig())).Policy
		if slips > 0 {
			best = must.Get(policy.NewMixture([]policy.Policy{best, uniform}, []float64{1 - slips, slips}))
		}
		return loggedProblem{machine, best, m}
	}
	// The second action has the higher mean in every other state, and always the worse tail.
	trade := toy{states: 6, actions: 2, horizon: 1, outcomes: func(_, s, a int) []env.Transition {
		return noisy(0.25*float64(a*(2*(s%2)-1)), 1+0.4*float64(a))
	}}
	slope := toy{states: 41, actions: 2, horizon: 1, features: true, outcomes: func(_, s, a int) []env.Transition {
		return noisy(float64(a*(s-20))/25, 1+0.4*float64(a))
	}}
	alike := toy{states: 10, actions: 3, horizon: 1, outcomes: func(_, s, _ int) []env.Transition { return noisy(float64(s)/10, 1) }}
	blind := alike
	blind.features = true
	walk := toy{states: 3, actions: 2, horizon: 3, outcomes: func(_, s, a int) []env.Transition {
		return []env.Transition{{Next: a, Probability: 0.5, Reward: 2}, {Next: s, Probability: 0.3}, {Next: 2, Probability: 0.2, Reward: -3}}
	}}
	// The second action usually pays a little more, but loses on average by a disaster that a log may miss.
	trap := toy{states: 1, actions: 2, horizon: 1, outcomes: func(_, _, a int) []env.Transition {
		list := noisy(0.5*float64(a), 1)
		if a == 1 {
			for i := range list {
				list[i].Probability *= 0.98
			}
			list = append(list, env.Transition{Probability: 0.02, Reward: -27})
		}
		return list
	}}
	third := 1.0 / 3
	gains = []verdictCase{
		{"machine/mean", 10_000, loggedProblem{machine, uniform, mean}, false},
		{"machine/cvar", 10_000, loggedProblem{machine, uniform, cvar}, false},
		{"trade/mean", 3000, trade.logged(mean, 0.5, 0.5), false},
		{"trade/cvar", 3000, trade.logged(cvar, 0.5, 0.5), false},
		{"trade/estimated", 3000, trade.logged(mean, 0.5, 0.5), true},
		{"features/mean", 2000, slope.logged(mean, 0.5, 0.5), false},
	}
	none = []verdictCase{
		{"alike/mean", 3000, alike.logged(mean, third, third, third), false},
		{"alike/cvar", 3000, alike.logged(cvar, third, third, third), false},
		{"alike/estimated", 3000, alike.logged(cvar, third, third, third), true},
		{"walk/cvar", 5000, walk.logged(cvar, 0.5, 0.5), false},
		{"trap/mean", 2000, trap.logged(mean, 0.8, 0.2), false},
		{"best/mean", 3000, nearBest(mean, 0), false},
		{"best/cvar", 3000, nearBest(cvar, 0), false},
		{"nearbest/mean", 3000, nearBest(mean, 0.03), false},
		{"nearbest/cvar", 3000, nearBest(cvar, 0.03), false},
		{"blind/mean", 2000, blind.logged(mean, third, third, third), false},
		{"blind/cvar", 3000, blind.logged(cvar, third, third, third), true},
	}
	return gains, none
}

// tally counts logs. Gain is the true one, on average.
type tally struct {
	wrong, better, found int
	gain                 float64
}

func (c verdictCase) tally(t testing.TB, logs int, share float64) (n tally) {
	base := c.value(t, c.logger)
	for seed := range uint64(logs) {
		config := riskgym.TrainLogConfig{Options: riskgym.Options{Seed: seed, Workers: 1}, HoldOut: share, EstimatePropensity: c.estimate}
		run := must.Get(riskgym.TrainLog(t.Context(), c.log(t, c.episodes, seed), c.measure, config))
		gain := c.value(t, run.Policy) - base
		isBetter, said := gain > 1e-9, run.Verdict == riskgym.Better
		if n.gain += gain / float64(logs); isBetter {
			n.better++
		}
		if said && isBetter {
			n.found++
		} else if said {
			n.wrong++
		}
	}
	return n
}

func TestVerdictsOnLogs(t *testing.T) {
	gains, none := verdictCases(t)
	for _, c := range []verdictCase{gains[0], gains[3], gains[5]} {
		if n := c.tally(t, 4, 0); n.found < 2 || n.gain <= 0 {
			t.Errorf("%s: %+v", c.name, n)
		}
	}
	const logs = 40 // a score on the episodes that learning saw fails this in most of them
	for _, c := range none[:2] {
		if n := c.tally(t, logs, 0); float64(n.wrong) > 0.05*logs+2*math.Sqrt(0.05*0.95*logs) {
			t.Errorf("%s: %+v", c.name, n)
		}
	}
}

// BenchmarkTrainLogVerdicts counts, of 200 logs, those whose policy is called better though it is not,
// those whose policy is truly better, and those of them in which that is found.
func BenchmarkTrainLogVerdicts(b *testing.B) {
	const logs = 200
	gains, none := verdictCases(b)
	for _, c := range append(gains, none...) {
		for _, share := range holdOuts {
			b.Run(fmt.Sprintf("%s/holdout=%v", c.name, share), func(b *testing.B) {
				n := c.tally(b, logs, share)
				b.ReportMetric(float64(n.wrong), "wrong")
				b.ReportMetric(float64(n.better), "better")
				b.ReportMetric(float64(n.found), "found")
				b.ReportMetric(n.gain, "gain")
				if n.wrong > logs/20 {
					b.Errorf("%d of %d policies were wrongly called better", n.wrong, logs)
				}
			})
		}
	}
}
