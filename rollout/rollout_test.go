package rollout_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// walk lasts 1 or 1,000 steps, and pays its action plus a uniform number each
// step. It reuses one buffer, in which it shows the time.
type walk struct {
	horizon  int
	discount float64
	meddle   func(t int, step *env.TimeStep)
	closed   *atomic.Int32

	r      *rng.Stream
	t, end int
	buffer [1]float64
}

func (w *walk) Spec() env.Spec {
	return env.Spec{
		Observation: env.Space{Count: 2, Low: []float64{0}, High: []float64{1000}},
		Action:      env.Discrete(2), Horizon: w.horizon, Discount: w.discount,
	}
}

func (w *walk) Reset(r *rng.Stream, step *env.TimeStep) error {
	w.r, w.t, w.end, w.buffer[0] = r, 0, 1+999*r.IntN(2), 0
	step.Observation.Vector = w.buffer[:]
	return nil
}

func (w *walk) Step(a env.Action, step *env.TimeStep) error {
	w.t++
	w.buffer[0] = float64(w.t)
	*step = env.TimeStep{
		Observation: env.Observation{Index: w.t % 2, Vector: w.buffer[:]},
		Reward:      float64(a.Index) + w.r.Float64(), Terminated: w.t == w.end,
	}
	if w.meddle != nil {
		w.meddle(w.t, step)
	}
	return nil
}

func (w *walk) Close() error {
	if w.closed != nil {
		w.closed.Add(1)
	}
	return nil
}

func start(t *testing.T, w walk, seed uint64, workers int) (*rollout.Runner, policy.Policy) {
	if w.discount == 0 {
		w.discount = 1
	}
	factory := func(context.Context) (env.Env, error) { own := w; return &own, nil }
	runner := must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: seed, Workers: workers}))
	return runner, must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
}

func TestResultsDoNotDependOnWorkers(t *testing.T) {
	const n = 600
	runner, p := start(t, walk{}, 1, 1)
	want := must.Get(runner.Returns(t.Context(), p, n))
	long := float64(runner.Steps()-n) / 999
	if math.Abs(long-n/2) > 4*math.Sqrt(n/4) {
		t.Errorf("%v of %d episodes are long, want half", long, n)
	}
	for _, workers := range []int{2, 7, 64} {
		runner, p := start(t, walk{}, 1, workers)
		got := must.Get(runner.Returns(t.Context(), p, 250))
		got = append(got, must.Get(runner.Collect(t.Context(), p, n-250)).Returns()...)
		if !slices.Equal(got, want) {
			t.Errorf("%d workers give other returns than one", workers)
		}
	}
}

func TestSeedsShareNoEpisodeAndPositionsRepeat(t *testing.T) {
	one, p := start(t, walk{horizon: 2}, 1, 2)
	two, _ := start(t, walk{horizon: 2}, 2, 2)
	first := must.Get(one.Returns(t.Context(), p, 5000))
	all := append(must.Get(two.Returns(t.Context(), p, 5000)), first...)
	slices.Sort(all)
	if distinct := len(slices.Compact(all)); distinct != 10_000 {
		t.Errorf("only %d of 10,000 episodes differ", distinct)
	}
	one.SetPosition(100)
	if again := must.Get(one.Returns(t.Context(), p, 10)); !slices.Equal(again, first[100:110]) {
		t.Error("going back does not repeat the episodes")
	}
}

func TestTrajectoriesKeepEachStep(t *testing.T) {
	runner, p := start(t, walk{horizon: 5, discount: 0.5}, 1, 3)
	batch := must.Get(runner.CollectAll(t.Context(), p, 100))
	for _, e := range batch.Episodes {
		if length := e.End - e.Start; e.Truncated != (length == 5) || length != 1 && length != 5 {
			t.Fatalf("episode %+v", e)
		}
		total := 0.0
		for i := e.Start; i < e.End; i++ {
			var step env.TimeStep
			batch.At(i, &step)
			time := i - e.Start
			if step.Time != time || step.Observation.Vector[0] != float64(time) || step.Return != total {
				t.Fatalf("step %d of an episode is %+v", time, step)
			}
			total += math.Pow(0.5, float64(time)) * batch.Steps[i].Reward
		}
		if e.Return != total || total == 0 {
			t.Fatalf("return %v, but the rewards give %v", e.Return, total)
		}
	}
}

func TestFaultsNameEpisodeStepAndSeed(t *testing.T) {
	runner, p := start(t, walk{}, 9, 1)
	firstLong := slices.IndexFunc(must.Get(runner.Returns(t.Context(), p, 50)), func(g float64) bool { return g > 2 })
	for want, fault := range map[string]func(*env.TimeStep){
		"step 2, seed 9: the reward is NaN":            func(s *env.TimeStep) { s.Reward = math.NaN() },
		"step 2, seed 9: the reward is +Inf":           func(s *env.TimeStep) { s.Reward = math.Inf(1) },
		"step 2, seed 9: panic: boom":                  func(*env.TimeStep) { panic("boom") },
		"step 3, seed 9: the observation's index is 2": func(s *env.TimeStep) { s.Observation.Index = 2 },
		"step 3, seed 9: the mask allows no action":    func(s *env.TimeStep) { s.Allowed = []bool{false, false} },
		"step 3, seed 9: the mask has 1 entries":       func(s *env.TimeStep) { s.Allowed = []bool{true} },
	} {
		for _, workers := range []int{1, 8} {
			runner, p := start(t, walk{meddle: func(t int, s *env.TimeStep) {
				if t == 3 {
					fault(s)
				}
			}}, 9, workers)
			_, err := runner.Returns(t.Context(), p, 200)
			if want := fmt.Sprintf("episode %d, %s", firstLong, want); err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	}
}

func TestEndlessEpisodeIsAnError(t *testing.T) {
	runner, p := start(t, walk{meddle: func(_ int, s *env.TimeStep) { s.Terminated = false }}, 1, 1)
	if _, err := runner.Returns(t.Context(), p, 1); err == nil || !strings.Contains(err.Error(), "has not ended") {
		t.Errorf("got %v", err)
	}
}

func TestCancellationLeavesTheCountersAlone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	closed := new(atomic.Int32)
	runner, p := start(t, walk{meddle: func(int, *env.TimeStep) { cancel() }, closed: closed}, 1, 3)
	if _, err := runner.Returns(ctx, p, 1_000_000); !errors.Is(err, context.Canceled) || runner.Position() != 0 {
		t.Errorf("got %v at position %d", err, runner.Position())
	}
	if err := runner.Close(); err != nil || closed.Load() != 3 {
		t.Errorf("closed %d of 3 environments: %v", closed.Load(), err)
	}
}

func TestNoAllocationPerStep(t *testing.T) {
	runner, p := start(t, walk{}, 1, 1)
	allocations := func(n int) float64 {
		return testing.AllocsPerRun(3, func() {
			runner.SetPosition(0)
			must.Get(runner.Returns(t.Context(), p, n))
			must.Get(runner.Collect(t.Context(), p, n))
		})
	}
	if many, few := allocations(400), allocations(1); many > few {
		t.Errorf("%v allocations for 400 episodes, and %v for one", many, few)
	}
}

// walks is a Batch that counts its round trips.
type walks struct {
	*walk
	slots [8]walk
	trips *int
}

func (w *walks) Slots() int { return len(w.slots) }

func (w *walks) Advance(calls []env.Call) (err error) {
	*w.trips++
	for _, call := range calls {
		if call.Reset != nil {
			err = errors.Join(err, w.slots[call.Slot].Reset(call.Reset, call.Step))
		} else {
			err = errors.Join(err, w.slots[call.Slot].Step(call.Action, call.Step))
		}
	}
	return err
}

func TestBatchGivesTheSameEpisodesInFewerCalls(t *testing.T) {
	plain, p := start(t, walk{horizon: 9, discount: 0.9}, 1, 1)
	want, trips := must.Get(plain.CollectAll(t.Context(), p, 200)), 0
	runner := must.Get(rollout.New(t.Context(), func(context.Context) (env.Env, error) {
		return &walks{walk: &walk{horizon: 9, discount: 0.9}, trips: &trips}, nil
	}, rollout.Config{Seed: 1, Workers: 1}))
	if got := must.Get(runner.CollectAll(t.Context(), p, 200)); !reflect.DeepEqual(got, want) {
		t.Error("the trajectories differ")
	}
	if trips > len(want.Steps)/4 {
		t.Errorf("%d round trips for %d steps", trips, len(want.Steps))
	}
	runner.SetPosition(0)
	if got := must.Get(runner.Returns(t.Context(), p, 200)); !slices.Equal(got, want.Returns()) {
		t.Error("the returns differ")
	}
}

// faultySlot is a Batch whose slot 5 fails, and says so.
type faultySlot struct{ walks }

func (*faultySlot) Advance([]env.Call) error { return slotError{} }

type slotError struct{}

func (slotError) Error() string { return "jammed" }
func (slotError) Slot() int     { return 5 }

func TestABatchMayNameTheEpisodeAtFault(t *testing.T) {
	factory := func(context.Context) (env.Env, error) { return &faultySlot{walks{walk: &walk{discount: 1}}}, nil }
	runner := must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: 9, Workers: 1}))
	for first, want := range map[int64]string{100: "episode 105", rollout.Holdout: "held-out episode 5"} {
		runner.SetPosition(first)
		_, err := runner.Returns(t.Context(), must.Get(policy.Uniform(runner.Spec())), 20)
		if want += ", step 0, seed 9: jammed"; err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
