package env_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// coin is one bet: keep 1, or toss a coin for 3.
type coin struct{ r *rng.Stream }

func (*coin) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: 1, Discount: 1}
}

func (c *coin) Reset(r *rng.Stream, _ *env.TimeStep) error {
	c.r = r
	return nil
}

func (c *coin) Step(a env.Action, step *env.TimeStep) error {
	step.Reward, step.Terminated = 1, true
	if a.Index == 1 {
		step.Reward = 3 * float64(c.r.IntN(2))
	}
	return nil
}

func Example() {
	var e env.Env = new(coin)
	var step env.TimeStep
	if err := e.Reset(rng.New(1), &step); err != nil {
		panic(err)
	}
	err := e.Step(env.Action{Index: 0}, &step)
	fmt.Println(e.Spec().Action, step.Reward, step.Done(), err)
	// Output: Discrete(2) 1 true <nil>
}

func TestValidateNamesTheFault(t *testing.T) {
	for want, change := range map[string]func(*env.Spec){
		"discount is 0":  func(s *env.Spec) { s.Discount = 0 },
		"horizon is -1":  func(s *env.Spec) { s.Horizon = -1 },
		"it is empty":    func(s *env.Spec) { s.Action = env.Space{} },
		"both a Count":   func(s *env.Spec) { s.Action.Low, s.Action.High = []float64{0}, []float64{1} },
		"the same label": func(s *env.Spec) { s.Action.Labels = []string{"a", "a"} },
		"1 labels for 2": func(s *env.Spec) { s.Action.Labels = []string{"a"} },
		"hold no number": func(s *env.Spec) { s.Observation = env.Box([]float64{math.NaN()}, []float64{1}) },
	} {
		spec := new(coin).Spec()
		change(&spec)
		if err := spec.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAppendKeepsEachStepsMask(t *testing.T) {
	masks := [][]bool{{true, false}, nil, {false, true}, {false, true}}
	var all env.Trajectories
	for _, mask := range masks {
		var one env.Trajectories
		step := env.TimeStep{Allowed: mask}
		one.Add(&step, env.Action{}, false)
		one.End(&step)
		all.Append(&one)
	}
	for i, want := range masks {
		var step env.TimeStep
		all.At(i, &step)
		if !slices.Equal(step.Allowed, want) || all.Episodes[i].Start != i {
			t.Errorf("step %d has mask %v in episode %+v, want %v", i, step.Allowed, all.Episodes[i], want)
		}
	}
}

func TestLongMasksAreKeptOnce(t *testing.T) {
	const actions, masks, steps = 1000, 7, 70
	mask := func(i int) []bool {
		allowed := make([]bool, actions)
		allowed[i%masks*150] = true
		return allowed
	}
	var part, all env.Trajectories
	for first := 0; first < 3*steps; first += steps {
		part.Clear()
		for i := range steps {
			part.Add(&env.TimeStep{Allowed: mask(first/steps + i)}, env.Action{}, false)
		}
		all.Append(&part)
	}
	if want := 3*steps*32 + masks*actions; all.Bytes() != want {
		t.Errorf("the steps take %d bytes; want %d", all.Bytes(), want)
	}
	var step env.TimeStep
	for i := range all.Steps {
		if all.At(i, &step); !slices.Equal(step.Allowed, mask(i/steps+i%steps)) {
			t.Fatalf("step %d has another's mask", i)
		}
	}
}
