package rollout_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/betting"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/hedge"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// inBatches is a policy that says that it gains from batches.
type inBatches struct {
	policy.Policy
	size int
}

func (p inBatches) Actor() policy.Actor {
	return sizedActor{p.Policy.Actor().(policy.BatchActor), p.size}
}

type sizedActor struct {
	policy.BatchActor
	size int
}

func (a sizedActor) BatchSize() int { return a.size }

// plainOnly hides all the optional abilities of an environment.
func plainOnly(factory env.Factory) env.Factory {
	return func(ctx context.Context) (env.Env, error) {
		e, err := factory(ctx)
		return struct{ env.Env }{e}, err
	}
}

func runnerOf(t *testing.T, factory env.Factory, workers int) *rollout.Runner {
	return must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: 3, Workers: workers}))
}

func TestAnEpisodeIsTheSameHoweverItIsStepped(t *testing.T) {
	for name, factory := range map[string]env.Factory{
		"houseprice": must.Get(houseprice.New(houseprice.DefaultConfig())),
		"cartpole":   must.Get(cartpole.New(cartpole.Config{Horizon: 12})),
	} {
		const n = 1100
		spec := runnerOf(t, factory, 1).Spec()
		table := must.Get(policy.Constant(spec, []float64{0.8, 0.2}))
		network := must.Get(policy.NewLinear(spec, policy.LinearConfig{Time: true}))
		for _, pair := range [][2]policy.Policy{{table, inBatches{table, 9}}, {network, network}} {
			want := must.Get(runnerOf(t, plainOnly(factory), 1).CollectAll(t.Context(), pair[0], n))
			for _, workers := range []int{1, 3} {
				for _, factory := range []env.Factory{factory, plainOnly(factory)} {
					p := pair[1]
					if !slices.Equal(must.Get(runnerOf(t, factory, workers).Returns(t.Context(), p, n)), want.Returns()) ||
						!reflect.DeepEqual(must.Get(runnerOf(t, factory, workers).CollectAll(t.Context(), p, n)), want) {
						t.Errorf("%s with %T on %d workers has other episodes", name, p, workers)
					}
				}
			}
		}
	}
}

func TestANetworkMeetsTheSameEpisodesInAVector(t *testing.T) {
	for name, factory := range map[string]env.Factory{
		"betting":  must.Get(betting.New(betting.DefaultConfig())),
		"gridrisk": must.Get(gridrisk.New(gridrisk.DefaultConfig())),
		"hedge":    must.Get(hedge.New(hedge.DefaultConfig())),
	} {
		e, ok := must.Get(factory(t.Context())).(env.Vector)
		if !ok {
			t.Fatalf("%s is no Vector", name)
		}
		const n = 200 // so that a lane runs several
		p := must.Get(policy.NewMLP(e.Spec(), policy.DefaultMLPConfig()))
		want := must.Get(runnerOf(t, plainOnly(factory), 1).CollectAll(t.Context(), p, n))
		for _, workers := range []int{1, 3} {
			if !reflect.DeepEqual(must.Get(runnerOf(t, factory, workers).CollectAll(t.Context(), p, n)), want) {
				t.Errorf("%s on %d workers has other episodes", name, workers)
			}
		}
	}
}

func TestExperienceHasLogProbabilitiesAndLastObservations(t *testing.T) {
	runner, _ := start(t, walk{horizon: 5}, 1, 3)
	chances := []float64{0.25, 0.75}
	p := must.Get(policy.Constant(runner.Spec(), chances))
	lanes, records, err := runner.Continue(t.Context(), p, []rollout.Lane{{Steps: 100}}, 100)
	for err == nil && len(lanes[0].Actions) < 2 { // until a call ends within an episode
		lanes[0].Steps++
		lanes, records, err = runner.Continue(t.Context(), p, lanes, 100)
	}
	batch := must.Get(records, err)[0]
	for i, step := range batch.Steps {
		if got, want := batch.LogProbabilities[i], math.Log(chances[step.Action]); got != want {
			t.Fatalf("step %d has the log-probability %v, want %v", i, got, want)
		}
	}
	length := len(lanes[0].Actions) // which a walk shows
	if last, kept := batch.Last(len(batch.Episodes) - 1); !kept || last.Index != length%2 || last.Vector[0] != float64(length) {
		t.Fatalf("after %d steps the lane shows %+v", length, last)
	}
	batch = must.Get(runner.CollectAll(t.Context(), p, 100))
	if _, kept := batch.Last(0); kept || len(batch.LogProbabilities) > 0 {
		t.Error("experience was kept unasked")
	}
}

// echo is a Batch that pays its action, which lies in a box.
type echo struct{}

func (echo) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Box([]float64{-0.5}, []float64{0.5}), Horizon: 3, Discount: 1}
}
func (echo) Reset(*rng.Stream, *env.TimeStep) error { return nil }
func (echo) Slots() int                             { return 7 }

func (echo) Step(a env.Action, step *env.TimeStep) error {
	step.Reward = a.Vector[0]
	return nil
}

func (echo) Advance(calls []env.Call) error {
	for _, call := range calls {
		if call.Reset == nil {
			call.Step.Reward = call.Action.Vector[0]
		}
	}
	return nil
}

func TestLanesKeepTheirOwnActionVectors(t *testing.T) {
	factory := func(context.Context) (env.Env, error) { return echo{}, nil }
	p := must.Get(policy.NewLinear(echo{}.Spec(), policy.LinearConfig{}))
	want := must.Get(runnerOf(t, plainOnly(factory), 1).CollectAll(t.Context(), p, 100))
	got := must.Get(runnerOf(t, factory, 1).CollectAll(t.Context(), p, 100))
	if !reflect.DeepEqual(got, want) {
		t.Error("the steps differ")
	}
}

func TestCopiesOfAPlainEnvironmentAreBounded(t *testing.T) {
	for _, c := range []struct{ workers, batchSize, licences, want int }{
		{3, 1, 1000, 3}, {1, 500, 1000, 1}, {2, 5, 1000, 10}, {2, 500, 1000, 32}, {8, 500, 1000, 64}, {70, 500, 1000, 70}, {2, 500, 5, 5},
	} {
		made := 0
		runner := runnerOf(t, func(context.Context) (env.Env, error) {
			if made == c.licences {
				return nil, errors.New("no licence is left")
			}
			made++
			return &walk{horizon: 2, discount: 1}, nil
		}, c.workers)
		p := inBatches{must.Get(policy.Uniform(runner.Spec())), c.batchSize}
		for range 2 {
			must.Get(runner.Returns(t.Context(), p, 2000))
		}
		if made != c.want {
			t.Errorf("%+v: made %d", c, made)
		}
	}
}

func TestAPolicysFaultInABatchNamesItsEpisode(t *testing.T) {
	factory := func(context.Context) (env.Env, error) {
		w := walk{discount: 1, meddle: func(_ int, s *env.TimeStep) {
			if s.Reward < 0.01 {
				s.Allowed = []bool{false, false}
			}
		}}
		return &walks{walk: &w, slots: [8]walk{w, w, w, w, w, w, w, w}, trips: new(int)}, nil
	}
	solo := runnerOf(t, plainOnly(factory), 1)
	p := must.Get(policy.Uniform(solo.Spec()))
	_, want := solo.Returns(t.Context(), p, 500)
	if _, err := runnerOf(t, factory, 2).Returns(t.Context(), p, 500); err == nil || err.Error() != fmt.Sprint(want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestLanesReportTheLowestFaultyEpisode(t *testing.T) {
	for _, fault := range []func(*env.TimeStep){
		func(s *env.TimeStep) { s.Reward = math.NaN() },
		func(s *env.TimeStep) { s.Allowed = []bool{false, false} },
		func(*env.TimeStep) { panic("boom") },
	} {
		// The fault comes at a random step, so that a later episode may meet it sooner.
		w := walk{meddle: func(_ int, s *env.TimeStep) {
			if s.Reward < 0.01 {
				fault(s)
			}
		}}
		solo, p := start(t, w, 9, 1)
		_, want := solo.Returns(t.Context(), p, 500)
		for _, workers := range []int{2, 5} {
			runner, _ := start(t, w, 9, workers)
			if _, err := runner.Returns(t.Context(), inBatches{p, 16}, 500); err == nil || err.Error() != fmt.Sprint(want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	}
}
