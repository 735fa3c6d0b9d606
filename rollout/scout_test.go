package rollout_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// marathon is a batch whose episodes pay 1 a step, and have the given lengths in turn.
type marathon struct {
	env.Env
	lengths        []int
	left           [16]int
	started, steps int
}

func (*marathon) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(1), Discount: 1}
}

func (m *marathon) Slots() int { return len(m.left) }

func (m *marathon) Advance(calls []env.Call) error {
	for _, c := range calls {
		if c.Reset != nil {
			m.left[c.Slot] = m.lengths[m.started%len(m.lengths)]
			m.started++
			continue
		}
		if c.Step.Time == 100_000 {
			return limit.Errorf("endless")
		}
		m.steps++
		m.left[c.Slot]--
		c.Step.Reward, c.Step.Terminated = 1, m.left[c.Slot] == 0
	}
	return nil
}

func (m *marathon) run(t *testing.T, episodes int) ([]float64, error) {
	runner := must.Get(rollout.New(t.Context(), func(context.Context) (env.Env, error) { return m, nil }, rollout.Config{Workers: 1}))
	return runner.Returns(t.Context(), must.Get(policy.Uniform(m.Spec())), episodes)
}

func TestALongEpisodeRunsAhead(t *testing.T) {
	mixed := &marathon{lengths: []int{1, 2000, 3, 9000, 2001, 30_000}}
	if got, err := mixed.run(t, 60); err != nil || !slices.Equal(got, slices.Repeat([]float64{1, 2000, 3, 9000, 2001, 30_000}, 10)) {
		t.Errorf("got %v, %v; want the lengths", got, err)
	}
	endless := &marathon{lengths: []int{-1}}
	if _, err := endless.run(t, 60); !errors.Is(err, limit.Err) || endless.steps > 200_000 {
		t.Errorf("got %v after %d steps; want the limit, after about those of one episode", err, endless.steps)
	}
}
