package rollout_test

import (
	"context"
	"reflect"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// inSlots is an [env.Batch] of three plain environments.
type inSlots struct {
	env.Env
	slots [3]env.Env
}

func (*inSlots) Slots() int { return 3 }

func (b *inSlots) Advance(calls []env.Call) (err error) {
	for _, c := range calls {
		if c.Reset != nil {
			err = b.slots[c.Slot].Reset(c.Reset, c.Step)
		} else {
			err = b.slots[c.Slot].Step(c.Action, c.Step)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func taking(steps int, lanes []rollout.Lane) []rollout.Lane {
	for i := range lanes {
		lanes[i].Steps = steps
	}
	return lanes
}

func poles() env.Factory { return must.Get(cartpole.New(cartpole.DefaultConfig())) }

func TestLanesGoOnAlikeOnAnyRunner(t *testing.T) {
	batched := func(ctx context.Context) (env.Env, error) {
		one := func() env.Env { return must.Get(poles()(ctx)) }
		return &inSlots{one(), [3]env.Env{one(), one(), one()}}, nil
	}
	run := func(factory env.Factory, workers int, restart bool) (seen []env.TimeStep) {
		runner := runnerOf(t, factory, workers)
		p, lanes := must.Get(policy.Uniform(runner.Spec())), runner.NewLanes(7)
		for range 6 {
			if restart {
				runner = runnerOf(t, factory, workers)
			}
			var (
				records []*env.Trajectories
				err     error
			)
			if lanes, records, err = runner.Continue(t.Context(), p, taking(9, lanes), 1000); err != nil {
				t.Fatal(err)
			}
			for _, record := range records {
				for i := range record.Steps {
					var step env.TimeStep
					record.At(i, &step)
					step.Observation.Vector = append([]float64(nil), step.Observation.Vector...)
					seen = append(seen, step)
				}
			}
		}
		return seen
	}
	want := run(poles(), 1, false)
	if len(want) != 7*6*9 {
		t.Fatalf("took %d steps", len(want))
	}
	for name, factory := range map[string]env.Factory{"vector": poles(), "plain": plainOnly(poles()), "batch": batched} {
		for _, workers := range []int{1, 2, 16} {
			if !reflect.DeepEqual(run(factory, workers, false), want) || !reflect.DeepEqual(run(factory, workers, true), want) {
				t.Errorf("%s on %d workers took other steps", name, workers)
			}
		}
	}
}

// A policy that draws nothing has the same episodes whether or not they are cut.
func TestCutEpisodesAreTheRunnersOwn(t *testing.T) {
	runner := runnerOf(t, poles(), 2)
	p := must.Get(policy.Constant(runner.Spec(), []float64{1, 0}))
	want := must.Get(runner.Returns(t.Context(), p, 8))
	runner.SetPosition(0)
	got, lanes := make([]float64, 8), runner.NewLanes(8)
	for starts := 8; runner.Episodes() < 16; starts = 0 {
		next, records, err := runner.Continue(t.Context(), p, taking(4, lanes), starts)
		if err != nil {
			t.Fatal(err)
		}
		for j, record := range records {
			if len(record.Episodes) > 0 {
				got[j] = record.Episodes[0].Return
			}
		}
		lanes = next
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestASharedEnvironmentGetsNoMoreLanesThanItHas(t *testing.T) {
	shared := &inSlots{Env: must.Get(poles()(t.Context()))}
	runner := runnerOf(t, func(context.Context) (env.Env, error) { return shared, nil }, 1)
	if n := len(runner.NewLanes(16)); n > shared.Slots() {
		t.Errorf("got %d lanes", n)
	}
	_, _, err := runner.Continue(t.Context(), must.Get(policy.Uniform(runner.Spec())), taking(1, make([]rollout.Lane, 16)), 1)
	if err == nil || !strings.Contains(err.Error(), "the same environment") {
		t.Errorf("got %v", err)
	}
}
