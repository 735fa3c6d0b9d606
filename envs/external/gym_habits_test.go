package external_test

import (
	"errors"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

type options = map[string]any

func habit(t *testing.T, name string, o options) external.GymConfig {
	return external.GymConfig{ID: "testdata.gym_habits:" + name, Python: gymPython(t), Options: o}
}

func uniformReturns(t *testing.T, runner *rollout.Runner, episodes int) ([]float64, error) {
	return runner.Returns(t.Context(), must.Get(policy.Uniform(runner.Spec())), episodes)
}

// wantCaveat wants one warning of the kind, or none if that is empty.
func wantCaveat(t *testing.T, got warning.List, kind warning.Kind, pattern string) {
	t.Helper()
	if kind == "" && len(got) == 0 {
		return
	}
	if len(got) != 1 || got[0].Kind != kind || !regexp.MustCompile(pattern).MatchString(got[0].Message) {
		t.Errorf("got the warnings %#v; want %q, matching %q", got, kind, pattern)
	}
}

// wantFiveUniforms wants distinct returns with the mean and variance of a sum of five uniform draws.
func wantFiveUniforms(t *testing.T, returns []float64) {
	t.Helper()
	mean, variance := stat.MeanVariance(returns, nil)
	n := float64(len(returns))
	if math.Abs(mean-2.5) > 4*math.Sqrt(5.0/12/n) || math.Abs(variance/(5.0/12)-1) > 4*math.Sqrt(2/n) {
		t.Errorf("the mean is %v and the variance %v; want 2.5 and 5/12", mean, variance)
	}
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(returns)))); distinct != len(returns) {
		t.Errorf("only %d of %d returns are distinct", distinct, len(returns))
	}
}

func TestGymHabitsGiveTheRightAnswer(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name string
		kind warning.Kind
		want string
	}{
		{"Legacy", "", ""},
		{"Arrays", "", ""},
		{"Masked", "", ""},
		{"Switches", "", ""},
		{"Mission", warning.Input, `observation\['mission'\] is a Text.*left out`},
		{"SeedsGlobal", warning.SharedState, `numpy.random.*one copy for each process`},
		{"RareGlobal", warning.SharedState, `generator of random`},
		{"ClassAttribute", warning.SharedState, `class attribute`},
		{"OneSimulator", warning.SharedState, `one simulator`},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			runner := gymRunner(t, habit(t, c.name, nil), 1)
			wantCaveat(t, runner.Caveats(), c.kind, c.want)
			wantFiveUniforms(t, must.Get(uniformReturns(t, runner, 300)))
		})
	}
}

func TestGymHabitsAreNamed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name    string
		options options
		kind    warning.Kind
		want    string
	}{
		{"SeededOnce", nil, warning.CarryOver, `the generator SeededOnce.rng`},
		{"RareSeededOnce", nil, warning.CarryOver, `the generator RareSeededOnce.rng`},
		{"Normalized", nil, warning.CarryOver, `running statistics NormalizeReward.return_rms`},
		{"Wear", nil, warning.CarryOver, `a field that reset leaves`},
		{"SeededOnce", options{"seed": nil}, warning.Unseeded, `SeededOnce.rng.*cannot be repeated`},
		{"Constant", nil, warning.Unseeded, `Constant.rng the same seed`},
		{"Ledger", nil, warning.SharedState, `one copy for each process`},
		{"Drawn", nil, warning.Unseeded, `differ from each other.*constructor`},
		{"Opponent", nil, warning.Unseeded, `Opponent.action_space`},
		{"Fragile", nil, warning.Incomplete, `failed under random actions`},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			wantCaveat(t, gymRunner(t, habit(t, c.name, c.options), 1).Caveats(), c.kind, c.want)
		})
	}
}

// The generator is global and never seeded, and lanes need a process each.
func TestGymSharedStateIgnoresWorkers(t *testing.T) {
	t.Parallel()
	factory := must.Get(external.NewGym(habit(t, "Global", nil)))
	var runs [2][]float64
	for i := range runs {
		runner := must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: 1, Workers: i + 1}))
		defer runner.Close()
		wantCaveat(t, runner.Caveats(), warning.SharedState, "numpy.random")
		lanes := runner.NewLanes(3)
		for k := range lanes {
			lanes[k].Steps = 5
		}
		_, records, err := runner.Continue(t.Context(), must.Get(policy.Uniform(runner.Spec())), lanes, 3)
		if err != nil || len(records) != 3 {
			t.Fatal(len(records), err)
		}
		runner.SetPosition(0)
		runs[i] = must.Get(uniformReturns(t, runner, 200))
		for k, record := range records {
			if last := record.Steps[4]; last.Return+last.Reward != runs[i][k] {
				t.Errorf("episode %d ended at %+v in a lane, and returned %v alone", k, last, runs[i][k])
			}
		}
	}
	if wantFiveUniforms(t, runs[0]); !slices.Equal(runs[0], runs[1]) {
		t.Error("the returns on one and two workers differ")
	}
}

func TestGymStateOutsideTheProcess(t *testing.T) {
	t.Parallel()
	runner := gymRunner(t, habit(t, "OneFile", options{"path": filepath.Join(t.TempDir(), "state")}), 2)
	wantCaveat(t, runner.Caveats(), warning.SharedState, "outside themselves")
	_, err := uniformReturns(t, runner, 10)
	wantMatch(t, err, "--workers 1")
	if lanes := runner.NewLanes(16); len(lanes) != 1 {
		t.Errorf("there are %d lanes; want 1", len(lanes))
	}
}

func TestGymCheckStillSeesSharedState(t *testing.T) {
	t.Parallel()
	factory := must.Get(external.NewGym(habit(t, "ClassAttribute", nil)))
	if found := must.Get(envtest.Check(t.Context(), factory, envtest.Config{Steps: 300})); len(found) != 1 || found[0].Kind != "batch" {
		t.Errorf("got %v; want a finding of the kind batch", found)
	}
}

func TestGymCostlyCopiesAreFew(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		options options
		most    int
	}{"slow": {options{"seconds": 0.5}, 4}, "large": {options{"megabytes": 100}, 2}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			factory := must.Get(external.NewGym(habit(t, "Costly", c.options)))
			var slots []int
			for range 2 {
				e := must.Get(factory(t.Context()))
				defer e.(io.Closer).Close()
				slots = append(slots, e.(env.Batch).Slots())
			}
			if slots[0] > c.most || slots[1] != slots[0] {
				t.Errorf("two processes have %v slots; want the same number, up to %d", slots, c.most)
			}
		})
	}
}

// The resets of one request take longer than the timeout.
func TestGymTimeoutIsForOneCopy(t *testing.T) {
	t.Parallel()
	config := habit(t, "Costly", options{"pause": 0.2})
	config.Timeout, config.Unchecked = 6*time.Second, true
	if _, err := uniformReturns(t, gymRunner(t, config, 1), 35); err != nil {
		t.Error(err)
	}
}

func TestGymLongEpisodes(t *testing.T) {
	t.Parallel()
	t.Run("end", func(t *testing.T) {
		t.Parallel()
		got, err := uniformReturns(t, gymRunner(t, habit(t, "Long", options{"length": 20_000}), 1), 11)
		if err != nil || !slices.Equal(got, slices.Repeat([]float64{20_000}, 11)) {
			t.Errorf("got %v, %v; want 20,000 each", got, err)
		}
	})
	t.Run("never end", func(t *testing.T) {
		t.Parallel()
		_, err := uniformReturns(t, gymRunner(t, habit(t, "Long", options{"length": -1}), 1), 64)
		if wantMatch(t, err, `slot 0, at action 100001 .*no time limit.*max_episode_steps=200`); !errors.Is(err, limit.Err) {
			t.Error("an endless episode must pass a limit")
		}
	})
}

func TestGymOwnEnvironmentsRaiseNoAlarm(t *testing.T) {
	t.Parallel()
	for _, id := range []string{
		"CartPole-v1", "Acrobot-v1", "MountainCar-v0", "MountainCarContinuous-v0", "Pendulum-v1",
		"Blackjack-v1", "CliffWalking-v1", "FrozenLake-v1", "Taxi-v4",
	} {
		t.Run(id, func(t *testing.T) {
			t.Parallel()
			wantCaveat(t, gymRunner(t, external.GymConfig{ID: id, Python: gymPython(t)}, 1).Caveats(), "", "")
		})
	}
}
