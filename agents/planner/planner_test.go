package planner_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/agents/planner"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

var tail = riskmeasures.CVaR{Alpha: 0.05}

func builder(t testing.TB, p suite.Problem, config planner.Config) suite.Builder {
	problem := must.Get(p.Factory(t)(t.Context())).Spec()
	return func(_ policy.Trainable, m riskmeasures.Measure, _ uint64) (agents.Agent, error) {
		return planner.New(problem, m, config)
	}
}

func TestNearsKnownOptima(t *testing.T) {
	for _, c := range []struct {
		problem suite.Problem
		least   float64
	}{
		{suite.Corridor(), 2.1}, // the optimum is 2.168, and the other ways score below 0
		{suite.Corridor().Scaled(1000), 2.1},
		{suite.Corridor().Scaled(0.001), 2.1},
		{suite.HousePrice(0.9), -0.58}, // the best known is -0.560
	} {
		if got := c.problem.Median(t, builder(t, c.problem, planner.DefaultConfig()), 10_000, 1); got < c.least {
			t.Errorf("%s: got %v, want at least %v", c.problem.Name, got, c.least)
		}
	}
}

func TestTooLargeAProblemStillGetsASafePlan(t *testing.T) {
	config, p := planner.DefaultConfig(), suite.Corridor()
	config.Limits.MaxWork = 1
	if got := p.Median(t, builder(t, p, config), 4000, 1); got < 2 {
		t.Errorf("got %v, want nearly the optimum of 2.168", got)
	}
}

func TestASimplerPlanComesWithAWarning(t *testing.T) {
	p := suite.Corridor()
	for work, want := range map[int64]int{1: 1, 1e9: 0} {
		runner, config := p.Runner(t, 1), planner.DefaultConfig()
		defer runner.Close()
		config.Limits.MaxWork = work
		agent, restored := must.Get(planner.New(runner.Spec(), tail, config)), must.Get(planner.New(runner.Spec(), tail, config))
		must.Get(agents.Train(t.Context(), agent, runner, agents.Config{Episodes: 100}))
		must.Get(0, restored.(agents.Resumable).Restore(must.Get(agent.(agents.Resumable).State())))
		for _, a := range []agents.Agent{agent, restored} {
			if got := a.(agents.Warner).Warnings(); len(got) != want || want > 0 && !strings.Contains(got[0], "ignores the return so far") {
				t.Errorf("with work %d the warnings are %q; want %d", work, got, want)
			}
			if got := agents.Caveats(a); len(got) != want || got.Has(warning.Approximate) != (want > 0) {
				t.Errorf("with work %d the caveats are %#v", work, got)
			}
		}
	}
}

// game is an environment of one state and two actions, with no model.
type game struct {
	horizon int
	mask    func(t int) []bool
	play    func(action int, r *rng.Stream, step *env.TimeStep)
	stream  *rng.Stream
}

func (g *game) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: g.horizon, Discount: 1}
}

func (g *game) Reset(r *rng.Stream, step *env.TimeStep) error {
	if g.stream = r; g.mask != nil {
		step.Allowed = g.mask(0)
	}
	return nil
}

func (g *game) Step(a env.Action, step *env.TimeStep) error {
	if g.play(a.Index, g.stream, step); g.mask != nil {
		step.Allowed = g.mask(step.Time + 1)
	}
	return nil
}

func (g game) runner(workers int) *rollout.Runner {
	factory := func(context.Context) (env.Env, error) { own := g; return &own, nil }
	return must.Get(rollout.New(context.Background(), factory, rollout.Config{Seed: 1, Workers: workers}))
}

// noisy pays 1 with noise for action 0, and for action 1 pays 2 but, one time in 50, -30.
func noisy(action int, r *rng.Stream, step *env.TimeStep) {
	step.Reward = 1 + float64(action) + 0.1*r.NormFloat64()
	if action == 1 && r.Float64() < 0.02 {
		step.Reward -= 32
	}
}

func TestSmallGames(t *testing.T) {
	mean := riskmeasures.Mean{}
	for name, c := range map[string]struct {
		game    game
		measure riskmeasures.Measure
		want    float64 // the mean return of the best plan
	}{
		"the last step differs": {game{horizon: 100, play: func(a int, _ *rng.Stream, s *env.TimeStep) {
			if s.Reward = float64(a); s.Time == 99 {
				s.Reward *= -50
			}
		}}, mean, 99},
		"every step differs": {game{horizon: 6, play: func(a int, _ *rng.Stream, s *env.TimeStep) {
			s.Reward = float64((a + s.Time) % 2)
		}}, mean, 6},
		"truncation is no way out": {game{horizon: 2, play: func(a int, _ *rng.Stream, s *env.TimeStep) {
			s.Reward, s.Terminated = -1-0.9*float64(a), a == 1
		}}, mean, -1.9},
		"the environment truncates early": {game{horizon: 50, play: func(a int, _ *rng.Stream, s *env.TimeStep) {
			s.Reward, s.Terminated, s.Truncated = -1-4*float64(a), a == 1, s.Time == 2
		}}, mean, -3},
		"a mask closes the exit": {game{
			horizon: 10,
			mask:    func(t int) []bool { return []bool{true, t < 4} },
			play: func(a int, _ *rng.Stream, s *env.TimeStep) {
				s.Reward, s.Terminated = 1+19*float64(a), a == 1
			},
		}, mean, 23},
		"noise, for the mean": {game{horizon: 1, play: noisy}, mean, 1.36},
		"noise, for the tail": {game{horizon: 1, play: noisy}, tail, 1},
		"noise at every step": {game{horizon: 3, play: noisy}, tail, 3},
	} {
		t.Run(name, func(t *testing.T) {
			runner, config := c.game.runner(1), planner.DefaultConfig()
			config.Limits.MaxWork /= 50 // for a short test
			agent := must.Get(planner.New(runner.Spec(), c.measure, config))
			must.Get(agents.Train(t.Context(), agent, runner, agents.Config{Episodes: 4000}))
			saved := must.Get(policy.Unmarshal(must.Get(policy.Marshal(agent.Policy()))))
			// The largest standard error is 4.5/sqrt(20000), or 0.03.
			if got := must.Get(runner.Distribution(t.Context(), saved, 20_000)).Mean(); math.Abs(got-c.want) > 0.095 {
				t.Errorf("the mean return is %v, want %v", got, c.want)
			}
		})
	}
}

func stateOf(a agents.Agent) []byte { return must.Get(a.(agents.Resumable).State()) }

func TestResumingAndWorkersChangeNothing(t *testing.T) {
	const episodes = 300
	g, config := game{horizon: 2, play: noisy}, planner.DefaultConfig()
	config.Atoms = 6
	fresh := func() agents.Agent { return must.Get(planner.New(g.Spec(), tail, config)) }
	unbroken := fresh()
	must.Get(agents.Train(t.Context(), unbroken, g.runner(1), agents.Config{Episodes: episodes}))

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	agent, runner := fresh(), g.runner(3)
	for runner.Position() < episodes {
		budget, before := agents.Budget{Total: episodes, Spent: int(runner.Position())}, stateOf(agent)
		if _, err := agent.Learn(cancelled, runner, budget); !errors.Is(err, context.Canceled) || !bytes.Equal(before, stateOf(agent)) {
			t.Fatalf("a cancelled iteration returned %v, or changed the state", err)
		}
		must.Get(policy.Marshal(agent.Policy()))
		must.Get(agent.Learn(t.Context(), runner, budget))
		state := stateOf(agent)
		agent = fresh()
		if err := agent.(agents.Resumable).Restore(state); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(stateOf(agent), stateOf(unbroken)) {
		t.Error("the states differ")
	}
	if !bytes.Equal(must.Get(policy.Marshal(agent.Policy())), must.Get(policy.Marshal(unbroken.Policy()))) {
		t.Error("the policies differ")
	}

	state := string(stateOf(agent))
	for _, bad := range []string{
		"{}", state[:len(state)/2],
		strings.Replace(state, `"horizon":2`, `"horizon":3`, 1),
		strings.Replace(state, `"next":0`, `"next":1`, 1),
		strings.Replace(state, `"counts":[`, `"counts":[-1,`, 1),
	} {
		if err := agent.(agents.Resumable).Restore([]byte(bad)); err == nil || string(stateOf(agent)) != state {
			t.Errorf("restoring %.60s returned %v, or changed the state", bad, err)
		}
	}
}

type brokenMeasure struct{}

func (brokenMeasure) Value(riskmeasures.Distribution) float64 { return math.NaN() }

func TestAFailureAfterTheEpisodesChangesNothing(t *testing.T) {
	runner := game{horizon: 2, play: noisy}.runner(1)
	agent := must.Get(planner.New(runner.Spec(), brokenMeasure{}, planner.DefaultConfig()))
	must.Get(agent.Learn(t.Context(), runner, agents.Budget{Total: 2}))
	before := stateOf(agent)
	if _, err := agent.Learn(t.Context(), runner, agents.Budget{Total: 1}); err == nil {
		t.Fatal("a measure that is NaN gave a plan")
	}
	if !bytes.Equal(before, stateOf(agent)) || runner.Position() != 1 {
		t.Error("the state or the runner moved")
	}
	must.Get(policy.Marshal(agent.Policy()))
}

func TestRefusals(t *testing.T) {
	box := env.Box([]float64{0}, []float64{1})
	for want, change := range map[string]func(*env.Spec, *planner.Config){
		"needs an index": func(s *env.Spec, _ *planner.Config) { s.Observation = box },
		"needs discrete": func(s *env.Spec, _ *planner.Config) { s.Action = box },
		"no horizon":     func(s *env.Spec, _ *planner.Config) { s.Horizon = 0 },
		"pass the limit": func(s *env.Spec, _ *planner.Config) { s.Observation.Count = math.MaxInt },
		"explore is 0":   func(_ *env.Spec, c *planner.Config) { c.Explore = 0 },
		"random is NaN":  func(_ *env.Spec, c *planner.Config) { c.Random = math.NaN() },
		"atoms is 1":     func(_ *env.Spec, c *planner.Config) { c.Atoms = 1 },
		"the limits are": func(_ *env.Spec, c *planner.Config) { c.Limits.MaxWork = 0 },
	} {
		problem, config := (&game{horizon: 1}).Spec(), planner.DefaultConfig()
		change(&problem, &config)
		if _, err := planner.New(problem, tail, config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
