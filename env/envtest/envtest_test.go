package envtest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/rng"
)

func Example() {
	// This environment's third reward is not a number.
	factory := copies(walk{after: func(w *walk, step *env.TimeStep) {
		if w.time == 3 {
			step.Reward = math.NaN()
		}
	}})
	report, err := envtest.Run(context.Background(), factory, envtest.DefaultConfig())
	if err != nil {
		fmt.Println(err)
	}
	for _, f := range report.Findings {
		fmt.Println(f.Kind, "in episode", f.Episode, "at step", f.Step)
	}
	// Output: reward in episode 0 at step 3
}

type recorder struct {
	*testing.T
	errors []string
}

func (r *recorder) Error(args ...any) { r.errors = append(r.errors, fmt.Sprint(args...)) }

func TestTestFailsWithEachFinding(t *testing.T) {
	r := &recorder{T: t}
	envtest.Test(r, inCell3(func(s *step) { s.Observation.Index, s.Reward = -1, math.NaN() }))
	if len(r.errors) != 2 || !strings.HasPrefix(r.errors[0], "observation (seed 1, episode") || !strings.HasPrefix(r.errors[1], "reward") {
		t.Errorf("got %q", r.errors)
	}
}

// thruster has a box of actions, and counts the instances that are open.
type thruster struct {
	open    *int
	actions *[][]float64
}

func (thruster) Spec() env.Spec {
	inf := math.Inf(1)
	return env.Spec{Observation: env.Discrete(1), Action: env.Box([]float64{-2, 0, -inf}, []float64{3, inf, inf}), Horizon: 5, Discount: 1}
}

func (thruster) Reset(*rng.Stream, *step) error { return nil }

func (e thruster) Step(a env.Action, s *step) error {
	*e.actions, s.Reward = append(*e.actions, slices.Clone(a.Vector)), a.Vector[0]+a.Vector[1]+a.Vector[2]
	return nil
}

func (e thruster) Close() error {
	*e.open--
	return nil
}

func TestBoxOfActions(t *testing.T) {
	open, actions := 0, [][]float64{}
	report, err := envtest.Run(t.Context(), func(context.Context) (env.Env, error) {
		open++
		return thruster{&open, &actions}, nil
	}, envtest.Config{Steps: 1000})
	if err != nil || len(report.Findings) > 0 || open != 0 || report.Instances != 2 || report.Steps != len(actions) {
		t.Fatalf("got %+v and the error %v, with %d left open after %d steps", report, err, open, len(actions))
	}
	low, high, least := 0.0, 0.0, 1.0
	for _, a := range actions {
		low, high, least = min(low, a[0]), max(high, a[0]), min(least, a[1])
	}
	if low != -2 || high != 3 || least != 0 {
		t.Errorf("the actions span [%v, %v] and from %v; want them to reach their bounds", low, high, least)
	}
}

func stuck(wait func(context.Context)) env.Factory {
	return func(ctx context.Context) (env.Env, error) {
		return &walk{fail: func(w *walk) error {
			if w.time == 2 {
				wait(ctx)
			}
			return ctx.Err()
		}}, nil
	}
}

func TestHang(t *testing.T) {
	for _, wait := range []func(context.Context){func(ctx context.Context) { <-ctx.Done() }, func(context.Context) { <-t.Context().Done() }} {
		report, err := envtest.Run(t.Context(), stuck(wait), envtest.Config{Patience: 300 * time.Millisecond})
		if err != nil || len(report.Findings) != 1 || report.Findings[0].Kind != "hang" || report.Findings[0].Step != 2 {
			t.Errorf("got %v and the error %v", report.Findings, err)
		}
	}
}

func TestTimeLimitIsReported(t *testing.T) {
	slow := stuck(func(context.Context) { time.Sleep(time.Millisecond) })
	report, err := envtest.Run(t.Context(), slow, envtest.Config{Time: 50 * time.Millisecond})
	if err != nil || len(report.Findings) > 0 || !strings.Contains(fmt.Sprint(report.Warnings), "time ran out") {
		t.Errorf("got %+v and the error %v", report, err)
	}
}

func TestErrors(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := envtest.Run(ctx, stuck(func(context.Context) { cancel() }), envtest.Config{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
	missing := errors.New("no such program")
	if _, err := envtest.Run(t.Context(), func(context.Context) (env.Env, error) { return nil, missing }, envtest.Config{}); !errors.Is(err, missing) {
		t.Errorf("a failing factory gave %v", err)
	}
	if _, err := envtest.Run(t.Context(), copies(walk{}), envtest.Config{Steps: -1}); err == nil {
		t.Error("a negative limit was taken")
	}
}

// cliff is the cliff walk of Sutton and Barto, with no horizon. Random play
// needs thousands of steps to end an episode.
type cliff struct{ row, column int }

func (*cliff) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(48), Action: env.Discrete(4), Discount: 1}
}

func (c *cliff) Reset(_ *rng.Stream, s *step) error {
	*c, s.Observation.Index = cliff{}, 0
	return nil
}

func (c *cliff) Step(a env.Action, s *step) error {
	c.row = min(max(c.row+[]int{1, 0, -1, 0}[a.Index], 0), 3)
	c.column = min(max(c.column+[]int{0, 1, 0, -1}[a.Index], 0), 11)
	s.Reward, s.Terminated = -1, c.row == 0 && c.column == 11
	if c.row == 0 && c.column > 0 && !s.Terminated {
		s.Reward, c.column = -100, 0
	}
	s.Observation.Index = 12*c.row + c.column
	return nil
}

func TestLongEpisodesAreNotEndless(t *testing.T) {
	for seed := range uint64(5) {
		if report, err := envtest.Run(t.Context(), copies(cliff{}), envtest.Config{Seed: seed}); err != nil || len(report.Findings) > 0 {
			t.Errorf("got %v and the error %v", report.Findings, err)
		}
	}
}
