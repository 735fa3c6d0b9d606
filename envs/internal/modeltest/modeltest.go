// Package modeltest holds the checks that the built-in environments share.
package modeltest

import (
	"errors"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/rng"
)

// Make returns one environment of a factory as a model.
func Make(t testing.TB, factory env.Factory) env.Model {
	t.Helper()
	e, err := factory(t.Context())
	must(t, err)
	must(t, e.Spec().Validate())
	model, ok := e.(env.Model)
	if !ok {
		t.Fatalf("%T is not a model", e)
	}
	return model
}

// Check runs envtest for so many steps, and then asks what it does not ask of
// users' environments: bad steps must be refused, the horizon must truncate,
// and good steps must not allocate.
func Check(t *testing.T, factory env.Factory, steps int) {
	t.Helper()
	findings, err := envtest.Check(t.Context(), factory, envtest.Config{Seed: 1, Steps: steps})
	must(t, err)
	for _, finding := range findings {
		t.Error(finding)
	}
	m := Make(t, factory)
	var step env.TimeStep
	if err := m.Step(env.Action{}, &step); !errors.Is(err, env.ErrEpisodeOver) {
		t.Fatalf("a step before Reset gave %v", err)
	}
	r, actions := rng.New(2), m.Spec().Action.Count
	for range 200 {
		checkRefusals(t, m, r)
	}
	if n := testing.AllocsPerRun(100, func() { _, _ = m.Reset(r, &step), m.Step(pick(r, actions, &step), &step) }); n > 0 {
		t.Errorf("a reset and a step allocate %v times", n)
	}
}

func checkRefusals(t *testing.T, e env.Env, r *rng.Stream) {
	var step env.TimeStep
	must(t, e.Reset(r, &step))
	spec := e.Spec()
	for time := 1; !step.Done(); time++ {
		for action := -1; action <= spec.Action.Count; action++ {
			bad := action < 0 || action == spec.Action.Count || !step.Allows(action)
			if bad && time <= 2 && e.Step(env.Action{Index: action}, &step) == nil {
				t.Fatalf("%+v took action %d", step, action)
			}
		}
		must(t, e.Step(pick(r, spec.Action.Count, &step), &step))
		if step.Truncated != (time == spec.Horizon && !step.Terminated) {
			t.Fatalf("step %d of %d is %+v", time, spec.Horizon, step)
		}
	}
	if err := e.Step(env.Action{}, &step); !errors.Is(err, env.ErrEpisodeOver) {
		t.Fatalf("a step after the end gave %v", err)
	}
}

func pick(r *rng.Stream, actions int, step *env.TimeStep) env.Action {
	for {
		if action := r.IntN(actions); step.Allows(action) {
			return env.Action{Index: action}
		}
	}
}

// Benchmark times steps of the actions 0, 1, ... below a power of two, in
// turn, with the resets that they need.
func Benchmark(b *testing.B, e env.Env, actions int) {
	r, step := rng.New(1), &env.TimeStep{Terminated: true}
	for i := range b.N {
		if step.Done() {
			*step = env.TimeStep{}
			must(b, e.Reset(r, step))
		}
		if err := e.Step(env.Action{Index: i & (actions - 1)}, step); err != nil {
			b.Fatal(err)
		}
	}
}

func must(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}
