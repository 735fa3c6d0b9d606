package search_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/search"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/simopt"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// bandit returns a runner and a uniform policy for two noisy actions.
func bandit() (*rollout.Runner, policy.Trainable) {
	factory := must(singlestate.New(singlestate.Config{Rewards: []float64{0, 1}, Noise: 1}))
	runner := must(rollout.New(context.Background(), factory, rollout.DefaultConfig()))
	return runner, must(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
}

func Example() {
	runner, start := bandit()
	defer runner.Close()
	agent := must(search.New(start, riskmeasures.Mean{}, func(start []float64) (simopt.Optimizer, error) {
		return simopt.NewSPSA(simopt.Domain{Start: start}, simopt.DefaultSPSAConfig())
	}))
	progress := must(agents.Train(context.Background(), agent, runner, agents.Config{Episodes: 1001}))
	logits := agent.Policy().(policy.Trainable).Parameters()
	fmt.Println(progress.Episodes, logits[1] > logits[0])
	// Output: 1000 true
}

// script is an optimizer that estimates the origin on given keys and sizes.
type script struct {
	keys   []uint64
	sizes  []int
	values []float64
}

func (*script) Point() []float64 { return []float64{0, 0} }

func (s *script) Step(ctx context.Context, meter *simopt.Meter) (float64, error) {
	for i, key := range s.keys {
		value, err := meter.Estimate(ctx, s.Point(), s.sizes[i], key)
		if err != nil {
			return 0, err
		}
		s.values = append(s.values, value)
	}
	return 42, nil
}

func (s *script) build([]float64) (simopt.Optimizer, error) { return s, nil }

func TestEqualKeysReplayEpisodes(t *testing.T) {
	runner, start := bandit()
	defer runner.Close()
	s := &script{keys: []uint64{7, 8, 7, 9}, sizes: []int{10, 30, 10, 20}}
	agent := must(search.New(start, riskmeasures.Mean{}, s.build))
	iteration := must(agent.Learn(t.Context(), runner, agents.Budget{Total: 70}))
	if runner.Position() != 60 || runner.Episodes() != 70 {
		t.Errorf("at episode %d after running %d, want 60 and 70", runner.Position(), runner.Episodes())
	}

	runner.SetPosition(0)
	returns, total := must(runner.Returns(t.Context(), start, 60)), 0.0
	for i, first := range []int{0, 10, 0, 40} {
		sum := 0.0
		for _, g := range returns[first : first+s.sizes[i]] {
			sum += g
		}
		total += sum
		if want := sum / float64(s.sizes[i]); math.Abs(s.values[i]-want) > 1e-12 {
			t.Errorf("estimate %d is %v, want %v", i, s.values[i], want)
		}
	}
	if iteration.Objective != 42 || math.Abs(iteration.Mean-total/70) > 1e-12 {
		t.Errorf("got %+v, want 42 and %v", iteration, total/70)
	}
}

type undefined struct{}

func (undefined) Value(riskmeasures.Distribution) float64 { return math.NaN() }

func TestUndefinedMeasureIsAnError(t *testing.T) {
	runner, start := bandit()
	defer runner.Close()
	agent := must(search.New(start, undefined{}, (&script{keys: []uint64{1}, sizes: []int{5}}).build))
	_, err := agent.Learn(t.Context(), runner, agents.Budget{Total: 5})
	if _, ok := errors.AsType[*simopt.PointError](err); !ok {
		t.Errorf("got %v, want a PointError", err)
	}
}
