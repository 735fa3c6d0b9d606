// Package modeltest holds the checks that the built-in environments share.
package modeltest

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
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

// Check runs episodes of random actions. Every step must be one that the model
// lists, with the model's frequency, observation and mask. Bad steps must be
// refused, and good ones must not allocate.
func Check(t *testing.T, m env.Model, episodes int) {
	t.Helper()
	var step env.TimeStep
	if err := m.Step(env.Action{}, &step); !errors.Is(err, env.ErrEpisodeOver) {
		t.Fatalf("a step before Reset gave %v", err)
	}
	w := watcher{t: t, model: m, spec: m.Spec(), tallies: map[outcome]*tally{}}
	for i := range episodes {
		w.episode(rng.New(1, uint64(i)))
	}
	for o, c := range w.tallies {
		// Five standard errors, and a few counts for outcomes too rare to be normal.
		if math.Abs(c.seen-c.expected) > 5*math.Sqrt(c.variance)+4 {
			t.Errorf("%+v came %v times, and the model expects %.1f", o, c.seen, c.expected)
		}
	}
	r := rng.New(2)
	if n := testing.AllocsPerRun(100, func() { _, _ = m.Reset(r, &step), m.Step(w.pick(r, &step), &step) }); n > 0 {
		t.Errorf("a reset and a step allocate %v times", n)
	}
}

// outcome is a start if its action is -1.
type outcome struct {
	state, action, next int
	reward              float64
	terminated          bool
}

type tally struct{ seen, expected, variance float64 }

type watcher struct {
	t       *testing.T
	model   env.Model
	spec    env.Spec
	tallies map[outcome]*tally
}

func (w *watcher) episode(r *rng.Stream) {
	var step env.TimeStep
	must(w.t, w.model.Reset(r, &step))
	var starts []env.Transition
	for _, s := range w.model.Starts() {
		starts = append(starts, env.Transition{Next: s.State, Probability: s.Probability})
	}
	state := w.match(0, 0, -1, starts, &step)
	for time := 0; !step.Done(); time++ {
		for action := -1; action <= w.spec.Action.Count; action++ {
			bad := action < 0 || action == w.spec.Action.Count || !step.Allows(action)
			if bad && time < 2 && w.model.Step(env.Action{Index: action}, &step) == nil {
				w.t.Fatalf("state %d took action %d", state, action)
			}
		}
		a := w.pick(r, &step)
		must(w.t, w.model.Step(a, &step))
		state = w.match(time+1, state, a.Index, w.model.Transitions(time, state, a.Index), &step)
		if step.Truncated != (time+1 == w.spec.Horizon && !step.Terminated) {
			w.t.Fatalf("step %d of %d is %+v", time+1, w.spec.Horizon, step)
		}
	}
	if err := w.model.Step(env.Action{}, &step); !errors.Is(err, env.ErrEpisodeOver) {
		w.t.Fatalf("a step after the end gave %v", err)
	}
}

func (w *watcher) pick(r *rng.Stream, step *env.TimeStep) env.Action {
	for {
		if action := r.IntN(w.spec.Action.Count); step.Allows(action) {
			return env.Action{Index: action}
		}
	}
}

// match tallies the transition that explains a step, and returns its next state.
func (w *watcher) match(time, state, action int, transitions []env.Transition, step *env.TimeStep) int {
	chances := map[outcome]float64{}
	for _, t := range transitions {
		if t.Terminated {
			t.Next = 0 // nobody acts on the last observation
		}
		chances[outcome{state, action, t.Next, t.Reward, t.Terminated}] += t.Probability
	}
	next := -1
	for o, p := range chances {
		if w.tallies[o] == nil {
			w.tallies[o] = &tally{}
		}
		c := w.tallies[o]
		c.expected, c.variance = c.expected+p, c.variance+p*max(1-p, 0)
		if o.reward == step.Reward && o.terminated == step.Terminated && (o.terminated || w.shows(time, o.next, step)) {
			c.seen, next = c.seen+1, o.next
		}
	}
	if next < 0 {
		w.t.Fatalf("state %d, action %d gave %+v, which is not among %+v", state, action, *step, transitions)
	}
	for i, x := range step.Observation.Vector {
		if x < w.spec.Observation.Low[i] || x > w.spec.Observation.High[i] {
			w.t.Fatalf("the vector %v is outside its space", step.Observation.Vector)
		}
	}
	return next
}

func (w *watcher) shows(time, state int, step *env.TimeStep) bool {
	var want env.TimeStep
	w.model.Observe(time, state, &want)
	return want.Observation.Index == step.Observation.Index &&
		slices.Equal(want.Observation.Vector, step.Observation.Vector) && slices.Equal(want.Allowed, step.Allowed)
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
