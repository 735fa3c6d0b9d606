package exact_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// played is a model that can also be stepped, and has a mask for each state.
type played struct {
	*custom
	masks  [][]bool
	state  int
	random *rng.Stream
}

// randomModel has up to five states, three actions and six steps. Its rewards are
// whole and its discount dyadic, so equal returns are equal to the bit.
func randomModel(r *rng.Stream) *played {
	states, actions, seed := 1+r.IntN(5), 2+r.IntN(2), r.Uint64()
	m := &played{custom: &custom{
		spec: env.Spec{
			Observation: env.Discrete(states), Action: env.Discrete(actions),
			Horizon: 1 + r.IntN(6), Discount: []float64{1, 1, 0.75, 0.5}[r.IntN(4)],
		},
		states: states, starts: []env.Start{{State: r.IntN(states), Probability: 0.3}, {State: r.IntN(states), Probability: 0.7}},
		stationary: r.IntN(2) == 0,
	}}
	for range states {
		mask := make([]bool, actions)
		for range actions + 1 {
			mask[r.IntN(actions)] = true
		}
		m.masks = append(m.masks, mask)
	}
	const perTime = 5 * 3
	table := make([][]env.Transition, 6*perTime)
	for i := range table {
		r := rng.New(seed, uint64(i))
		for _, p := range randomShares(r, 1+r.IntN(3)) {
			table[i] = append(table[i], env.Transition{Next: r.IntN(states), Probability: p, Reward: float64(r.IntN(11) - 5), Terminated: r.IntN(6) == 0})
		}
	}
	m.transitions = func(t, state, action int) []env.Transition {
		if m.stationary {
			t = 0
		}
		return table[t*perTime+state*3+action]
	}
	return m
}

func randomShares(r *rng.Stream, n int) []float64 {
	shares, total := make([]float64, n), 0.0
	for i := range shares {
		shares[i] = math.Exp(r.NormFloat64())
		total += shares[i]
	}
	for i := range shares {
		shares[i] /= total
	}
	return shares
}

func (m *played) Observe(_, state int, step *env.TimeStep) {
	step.Observation.Index, step.Allowed = state, m.masks[state]
}

func (m *played) Reset(r *rng.Stream, step *env.TimeStep) error {
	m.random, m.state = r, m.starts[r.Choose([]float64{m.starts[0].Probability, m.starts[1].Probability})].State
	m.Observe(0, m.state, step)
	return nil
}

func (m *played) Step(a env.Action, step *env.TimeStep) error {
	outcomes, u := m.transitions(step.Time, m.state, a.Index), m.random.Float64()
	for ; len(outcomes) > 1 && u >= outcomes[0].Probability; outcomes = outcomes[1:] {
		u -= outcomes[0].Probability
	}
	m.state, step.Reward, step.Terminated = outcomes[0].Next, outcomes[0].Reward, outcomes[0].Terminated
	m.Observe(step.Time+1, m.state, step)
	return nil
}

// randomPolicy may be sure or not, and may see the time and the return so far.
func randomPolicy(r *rng.Stream, spec env.Spec) policy.Policy {
	var rules []policy.PlanRule
	times, returns, sure := 1+r.IntN(2)*(spec.Horizon-1), 1+2*r.IntN(2), r.IntN(2) == 0
	for observation := range spec.Observation.Count {
		for time := range times {
			rule := policy.PlanRule{Observation: observation, Time: time}
			for i := range returns {
				choice := policy.PlanChoice{Return: 3 * float64(i-1), Action: r.IntN(spec.Action.Count)}
				if !sure {
					choice.Probabilities = randomShares(r, spec.Action.Count)
				}
				rule.Choices = append(rule.Choices, choice)
			}
			rules = append(rules, rule)
		}
	}
	return must.Get(policy.NewPlan(spec, rules, 0))
}

// By the inequality of Dvoretzky, Kiefer and Wolfowitz, right code fails this test
// on one set of seeds in a thousand.
func TestSamplingAgreesOnRandomProblems(t *testing.T) {
	const problems, episodes = 60, 20_000
	tolerance := math.Sqrt(math.Log(2*problems/0.001) / (2 * episodes))
	for seed := range uint64(problems) {
		r := rng.New(seed)
		model := randomModel(r)
		p := randomPolicy(r, model.spec)
		if seed%4 == 0 {
			p = must.Get(exact.Solve(t.Context(), model, riskmeasures.CVaR{Alpha: 0.3}, exact.DefaultConfig())).Policy
		}
		want := must.Get(exact.Distribution(t.Context(), model, p, exact.DefaultConfig()))
		runner := must.Get(rollout.New(t.Context(), func(context.Context) (env.Env, error) {
			own := *model
			return &own, nil
		}, rollout.Config{Seed: seed, Workers: 1}))
		got := must.Get(runner.Distribution(t.Context(), p, episodes))
		if err := runner.Close(); err != nil {
			t.Fatal(err)
		}
		for _, x := range got.Values() {
			if !slices.Contains(want.Values(), x) {
				t.Fatalf("seed %d: an episode returned %v, which has no mass", seed, x)
			}
		}
		for _, x := range want.Values() {
			if m := (riskmeasures.Chance{Above: x}); math.Abs(m.Value(got)-m.Value(want)) > tolerance {
				t.Fatalf("seed %d: %v of the episodes reach %v, want %v", seed, m.Value(got), x, m.Value(want))
			}
		}
		if mean := must.Get(exact.Values(t.Context(), model, p, exact.DefaultConfig(), riskmeasures.Mean{}))[0]; math.Abs(mean-want.Mean()) > 1e-12 {
			t.Errorf("seed %d: the mean is %v, but that of the distribution is %v", seed, mean, want.Mean())
		}
	}
}

// Theory promises this of an optimal plan. On problems this small a local optimum that
// loses to a random policy means that the search is broken.
func TestNoRandomPolicyBeatsThePlan(t *testing.T) {
	for seed := range uint64(60) {
		r := rng.New(seed, 1)
		model := randomModel(r)
		model.spec.Horizon = min(model.spec.Horizon, 4)
		var rivals []riskmeasures.Distribution
		for range 20 {
			rivals = append(rivals, must.Get(exact.Distribution(t.Context(), model, randomPolicy(r, model.spec), exact.DefaultConfig())))
		}
		alpha := 1 - r.Float64()
		for _, c := range []struct {
			measure riskmeasures.Measure
			optimal bool
		}{
			{riskmeasures.Mean{}, true}, {riskmeasures.VaR{Alpha: alpha}, true}, {riskmeasures.CVaR{Alpha: alpha}, true},
			{riskmeasures.MeanCVaR{Alpha: alpha, Mix: r.Float64()}, true},
			{riskmeasures.Entropic{Beta: r.NormFloat64()}, false}, {riskmeasures.Chance{Above: 3 * r.NormFloat64()}, false},
			{riskmeasures.EVaR{Alpha: alpha}, false}, {riskmeasures.MeanStd{Penalty: 1}, false},
			{riskmeasures.Wang{Shift: 0.5}, false}, {riskmeasures.DefaultCPT(), false},
		} {
			what := fmt.Sprintf("seed %d, %T", seed, c.measure)
			s := must.Get(exact.Solve(t.Context(), model, c.measure, exact.DefaultConfig()))
			if s.Optimal != c.optimal {
				t.Errorf("%s: optimal is %v, with the caveats %q", what, s.Optimal, s.Caveats)
			}
			for _, d := range rivals {
				if value := c.measure.Value(d); value > s.Value+1e-9 {
					t.Errorf("%s: a random policy has %v, and the plan %v", what, value, s.Value)
					break
				}
			}
		}
	}
}

// enumerate follows every path, and returns the mass of each return.
func enumerate(model env.Model, r rule) map[float64]float64 {
	spec, masses := model.Spec(), map[float64]float64{}
	var follow func(t, state int, ret, discount, mass float64)
	follow = func(t, state int, ret, discount, mass float64) {
		step, probabilities := env.TimeStep{Time: t, Return: ret}, make([]float64, spec.Action.Count)
		model.Observe(t, state, &step)
		r.choose(&step, probabilities)
		for action, p := range probabilities {
			for _, next := range slices.Clone(model.Transitions(t, state, action)) {
				switch ret, mass := ret+discount*next.Reward, mass*p*next.Probability; {
				case mass == 0:
				case next.Terminated || t+1 == spec.Horizon:
					masses[ret] += mass
				default:
					follow(t+1, next.Next, ret, discount*spec.Discount, mass)
				}
			}
		}
	}
	for _, start := range model.Starts() {
		follow(0, start.State, 0, 1, start.Probability)
	}
	return masses
}

// Rewards and discounts are dyadic here, so equal returns are equal to the bit.
func TestAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(100) {
		draw := rng.New(seed, 2)
		model := &custom{
			spec: env.Spec{
				Observation: env.Discrete(3), Action: env.Discrete(2),
				Horizon:  1 + draw.IntN(5),
				Discount: []float64{1, 0.75}[draw.IntN(2)],
			},
			states:     4,
			starts:     []env.Start{{State: 3, Probability: 0.3}, {State: 1, Probability: 0.7}},
			stationary: draw.IntN(2) == 0,
		}
		model.transitions = func(time, state, action int) (outcomes []env.Transition) {
			if model.stationary {
				time = 0
			}
			r := rng.New(seed, uint64(time), uint64(state), uint64(action))
			for _, p := range []float64{0.2, 0, 0.5, 0.3} {
				outcomes = append(outcomes, env.Transition{
					Next: r.IntN(4), Probability: p, Reward: float64(r.IntN(7) - 3), Terminated: r.IntN(5) == 0,
				})
			}
			return outcomes
		}
		p := rule{spec: policy.Spec{
			Observation: model.spec.Observation, Action: model.spec.Action,
			SeesTime: draw.IntN(2) == 0, SeesReturn: draw.IntN(2) == 0,
		}}
		p.choose = func(step *env.TimeStep, into []float64) {
			r := *rng.New(seed+1, uint64(step.Observation.Index))
			if p.spec.SeesTime {
				r = r.Derive(uint64(step.Time))
			}
			if p.spec.SeesReturn {
				r = r.Derive(math.Float64bits(step.Return))
			}
			into[0] = float64(r.IntN(4)) / 3
			into[1] = 1 - into[0]
		}

		want, mean := enumerate(model, p), 0.0
		d := must.Get(exact.Distribution(t.Context(), model, p, exact.DefaultConfig()))
		if d.Len() != len(want) {
			t.Fatalf("seed %d: %d returns, want %d", seed, d.Len(), len(want))
		}
		for i, value := range d.Values() {
			if got := d.Masses()[i]; math.Abs(got-want[value]) > 1e-12*got {
				t.Fatalf("seed %d: return %v has mass %v, want %v", seed, value, got, want[value])
			}
			mean += value * want[value]
		}
		if got := must.Get(exact.Values(t.Context(), model, p, exact.DefaultConfig(), riskmeasures.Mean{})); math.Abs(got[0]-mean) > 1e-12 {
			t.Fatalf("seed %d: the mean is %v, want %v", seed, got, mean)
		}
	}
}

// tinyModel has three states, two actions of two outcomes each, and three steps.
// Odd seeds have whole rewards, and so ties.
func tinyModel(seed uint64, scale float64) *custom {
	r := rand.New(rand.NewPCG(seed, 0))
	var outcomes [3][3][2][]env.Transition
	for i := range 18 {
		p := float64(1+r.IntN(9)) / 10
		for _, p := range []float64{p, 1 - p} {
			reward := 3 * r.NormFloat64()
			if seed%2 == 1 {
				reward = math.Round(reward)
			}
			into := &outcomes[i/6][i/2%3][i%2]
			*into = append(*into, env.Transition{Next: r.IntN(3), Probability: p, Reward: scale * reward, Terminated: r.IntN(8) == 0})
		}
	}
	m := &custom{
		spec:   env.Spec{Observation: env.Discrete(3), Action: env.Discrete(2), Horizon: 3, Discount: []float64{1, 1, 0.5}[seed%3]},
		states: 3, starts: []env.Start{{Probability: 1}}, stationary: seed%4 < 2,
	}
	m.transitions = func(t, state, action int) []env.Transition {
		if m.stationary {
			t = 0
		}
		return outcomes[t][state][action]
	}
	return m
}

type lottery struct{ values, masses []float64 }

// everyPolicy lists the returns of each deterministic policy that sees the whole
// history. Chance cannot improve on them for a mean, a CVaR or a VaR.
func everyPolicy(m *custom, t, state int, total, mass float64) (all []lottery) {
	for action := range m.spec.Action.Count {
		joint := []lottery{{}}
		for _, o := range m.transitions(t, state, action) {
			x, p := total+math.Pow(m.spec.Discount, float64(t))*o.Reward, mass*o.Probability
			branches := []lottery{{[]float64{x}, []float64{p}}}
			if !o.Terminated && t+1 < m.spec.Horizon {
				branches = everyPolicy(m, t+1, o.Next, x, p)
			}
			var longer []lottery
			for _, a := range joint {
				for _, b := range branches {
					longer = append(longer, lottery{slices.Concat(a.values, b.values), slices.Concat(a.masses, b.masses)})
				}
			}
			joint = longer
		}
		all = append(all, joint...)
	}
	return all
}

func TestSolveAgainstBruteForce(t *testing.T) {
	measures := []riskmeasures.Measure{
		riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.05}, riskmeasures.CVaR{Alpha: 0.4}, riskmeasures.MeanCVaR{Alpha: 0.2, Mix: 0.5},
		riskmeasures.VaR{Alpha: 0.1}, riskmeasures.VaR{Alpha: 0.5}, riskmeasures.VaR{Alpha: 1},
	}
	for seed := range uint64(120) {
		for _, scale := range []float64{1, 1000, 0.001} {
			model := tinyModel(seed, scale)
			var all []riskmeasures.Distribution
			for _, l := range everyPolicy(model, 0, 0, 0, 1) {
				all = append(all, must.Get(riskmeasures.FromWeights(l.values, l.masses, riskmeasures.Probabilities)))
			}
			for _, m := range measures {
				s := must.Get(exact.Solve(t.Context(), model, m, exact.DefaultConfig()))
				want, wantMean, slack := math.Inf(-1), math.Inf(-1), 1e-9*scale
				for _, d := range all {
					value := m.Value(d)
					if want = max(want, value); value >= s.Value-slack {
						wantMean = max(wantMean, d.Mean())
					}
				}
				got := must.Get(exact.Distribution(t.Context(), model, s.Policy, exact.DefaultConfig()))
				if !s.Optimal || math.Abs(s.Value-want) > slack || math.Abs(m.Value(got)-want) > slack {
					t.Fatalf("seed %d, scale %v, %#v: got %+v, want %v", seed, scale, m, s, want)
				}
				if _, quantile := m.(riskmeasures.VaR); !quantile && got.Mean() < wantMean-slack {
					t.Fatalf("seed %d, scale %v, %#v: the mean is %v, but a tie has %v", seed, scale, m, got.Mean(), wantMean)
				}
			}
		}
	}
}
