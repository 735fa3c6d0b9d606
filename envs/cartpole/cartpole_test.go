package cartpole_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/rng"
)

func Example() {
	factory, _ := cartpole.New(cartpole.DefaultConfig())
	e, _ := factory(context.Background())
	fmt.Println(e.Spec().Observation, e.Spec().Action, e.Spec().Horizon)
	// Output: Box(4) Discrete(2) 500
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func build(t testing.TB) (env.Factory, env.Env) {
	t.Helper()
	factory, err := cartpole.New(cartpole.DefaultConfig())
	must(t, err)
	e, err := factory(t.Context())
	must(t, err)
	return factory, e
}

func TestConforms(t *testing.T) {
	factory, _ := build(t)
	envtest.Test(t, factory)
}

func TestRefusals(t *testing.T) {
	if _, err := cartpole.New(cartpole.Config{}); err == nil {
		t.Error("a horizon of 0 was taken")
	}
	_, e := build(t)
	var step env.TimeStep
	must(t, e.Reset(rng.New(1), &step))
	if e.Step(env.Action{Index: 2}, &step) == nil || e.Step(env.Action{Index: -1}, &step) == nil {
		t.Error("an action out of range was taken")
	}
	for !step.Done() {
		must(t, e.Step(env.Action{}, &step))
	}
	if err := e.Step(env.Action{}, &step); !errors.Is(err, env.ErrEpisodeOver) {
		t.Errorf("a step after the end gave %v", err)
	}
}

type move struct {
	State                 []float64
	Action                int
	Reward                float64
	Terminated, Truncated bool
}

// controllers end an episode in each way: by a fall, at the time limit, and off the track.
var controllers = []func(s []float64, r *rng.Stream) bool{
	func(_ []float64, r *rng.Stream) bool { return r.IntN(2) == 1 },
	func(s []float64, _ *rng.Stream) bool { return 0.03*s[0]+0.1*s[1]+s[2]+0.3*s[3] > 0 },
	func(s []float64, _ *rng.Stream) bool { return s[2]+0.3*s[3] > 0.08 },
	func(s []float64, _ *rng.Stream) bool { return s[2]+0.3*s[3] > -0.08 },
}

// Gymnasium gets each state in turn, since over 500 steps an upright pole
// magnifies even the last bit of a float64. The episodes that it also plays from
// their start alone are those of up to 100 steps.
func TestFollowsGymnasium(t *testing.T) {
	python := refdata.Python(t, "gymnasium")
	_, e := build(t)
	episodes, ends := make([][]move, 80), map[string]int{}
	for i := range episodes {
		var step env.TimeStep
		r := rng.New(1, uint64(i))
		must(t, e.Reset(r, &step))
		for action := 0; ; {
			s := slices.Clone(step.Observation.Vector)
			episodes[i] = append(episodes[i], move{s, action, step.Reward, step.Terminated, step.Truncated})
			if step.Done() {
				ends[fmt.Sprint(step.Truncated, s[0] > 2.4, s[0] < -2.4)]++
				break
			}
			if action = 0; controllers[i%len(controllers)](s, r) {
				action = 1
			}
			must(t, e.Step(env.Action{Index: action}, &step))
		}
	}
	if len(ends) != 4 {
		t.Fatalf("the episodes end in only these ways: %v", ends)
	}

	input, err := json.Marshal(episodes)
	must(t, err)
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), python, "testdata/replay.py")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatal(err, stderr.String())
	}
	var theirs [][]move
	must(t, json.Unmarshal(output, &theirs))
	for i, episode := range episodes {
		for j, got := range episode[1:] {
			want := theirs[i][j]
			near := slices.EqualFunc(got.State, want.State, func(a, b float64) bool { return math.Abs(a-b) <= 0x1p-23*math.Abs(b)+1e-10 })
			// Gymnasium sets both flags if the pole falls on the last step.
			if !near || got.Reward != want.Reward || got.Terminated != want.Terminated || got.Truncated != (want.Truncated && !want.Terminated) {
				t.Fatalf("episode %d, step %d is %+v; Gymnasium has %+v", i, j+1, got, want)
			}
		}
	}
}

func TestStartsFillTheirRange(t *testing.T) {
	_, e := build(t)
	var starts [4][]float64
	for i := range uint64(2000) {
		var step env.TimeStep
		must(t, e.Reset(rng.New(1, i), &step))
		for j, x := range step.Observation.Vector {
			starts[j] = append(starts[j], x)
		}
	}
	for j, xs := range starts {
		// A gap of 1% at one end has the chance 0.99^2000, or 2e-9.
		if low, high := slices.Min(xs), slices.Max(xs); low < -0.05 || low > -0.049 || high > 0.05 || high < 0.049 {
			t.Errorf("component %d starts from %v to %v", j, low, high)
		}
	}
}
