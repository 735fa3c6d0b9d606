package rollout

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// idle lasts 4,096 steps, whose records take 128 KiB.
type idle struct{}

func (idle) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: 4096, Discount: 1}
}
func (idle) Reset(*rng.Stream, *env.TimeStep) error { return nil }
func (idle) Step(env.Action, *env.TimeStep) error   { return nil }

type idleSlots struct{ idle }

func (idleSlots) Slots() int               { return 3 }
func (idleSlots) Advance([]env.Call) error { return nil }

func TestRecordedStepsHaveALimit(t *testing.T) {
	for _, e := range []env.Env{idle{}, idleSlots{}} {
		for episodes, want := range map[int]error{8: nil, 10: limit.Err} {
			r := must.Get(New(t.Context(), func(context.Context) (env.Env, error) { return e, nil }, Config{Workers: 2}))
			_, err := r.Collect(limit.WithMemory(t.Context(), 4<<20), must.Get(policy.Uniform(e.Spec())), episodes)
			if !errors.Is(err, want) || err != nil && !strings.Contains(err.Error(), "limit of 1 MiB") {
				t.Errorf("%d episodes of %T: got %v, want %v", episodes, e, err, want)
			}
		}
	}
}
