package search_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/search"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/simopt"
)

// bandit returns a runner and a uniform policy for two noisy actions.
func bandit() (*rollout.Runner, policy.Trainable) {
	factory := must.Get(singlestate.New(singlestate.Config{Rewards: []float64{0, 1}, Noise: 1}))
	runner := must.Get(rollout.New(context.Background(), factory, rollout.DefaultConfig()))
	return runner, must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
}

func Example() {
	runner, start := bandit()
	defer runner.Close()
	agent := must.Get(search.New(start, riskmeasures.Mean{}, search.Config{}, func(domain simopt.Domain) (*simopt.SPSA, error) {
		return simopt.NewSPSA(domain, simopt.DefaultSPSAConfig())
	}))
	progress := must.Get(agents.Train(context.Background(), agent, runner, agents.Config{Episodes: 1000}))
	logits := agent.Policy().(policy.Trainable).Parameters()
	fmt.Println(progress.Episodes, logits[1] > logits[0])
	// Output: 1000 true
}

// script is an optimizer that estimates the origin on given keys and sizes.
type script struct {
	keys   []uint64
	sizes  []int
	values []float64
	domain simopt.Domain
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
	return 0, nil
}

func (*script) State() ([]byte, error) { return []byte("0"), nil }
func (*script) Restore([]byte) error   { return nil }

func (s *script) build(domain simopt.Domain) (*script, error) {
	s.domain = domain
	return s, nil
}

var plain = search.Config{Plain: true}

func TestEqualKeysReplayEpisodes(t *testing.T) {
	runner, start := bandit()
	defer runner.Close()
	s := &script{keys: []uint64{7, 8, 7, 9}, sizes: []int{10, 30, 10, 20}}
	agent := must.Get(search.New(start, riskmeasures.Mean{}, plain, s.build))
	iteration := must.Get(agent.Learn(t.Context(), runner, agents.Budget{Total: 70}))
	if runner.Position() != 60 || runner.Episodes() != 70 {
		t.Errorf("at episode %d after running %d, want 60 and 70", runner.Position(), runner.Episodes())
	}

	runner.SetPosition(0)
	returns, total := must.Get(runner.Returns(t.Context(), start, 60)), 0.0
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
	if math.Abs(iteration.Objective-total/70) > 1e-12 || math.Abs(iteration.Mean-total/70) > 1e-12 {
		t.Errorf("got %+v, want %v for both", iteration, total/70)
	}
}

type undefined struct{}

func (undefined) Value(riskmeasures.Distribution) float64 { return math.NaN() }

func TestUndefinedMeasureIsAnError(t *testing.T) {
	runner, start := bandit()
	defer runner.Close()
	for _, config := range []search.Config{{Warmup: 0.5}, plain} {
		agent := must.Get(search.New(start, undefined{}, config, (&script{keys: []uint64{1}, sizes: []int{5}}).build))
		_, err := agent.Learn(t.Context(), runner, agents.Budget{Total: 5})
		if _, ok := errors.AsType[*simopt.PointError](err); !ok {
			t.Errorf("%+v: got %v, want a PointError", config, err)
		}
	}
}

// A table's logits are its parameters, but a network's each add up 32 weights.
func TestScaleFollowsThePolicy(t *testing.T) {
	runner := suite.Grid("mean", riskmeasures.Mean{}).Runner(t, 1)
	defer runner.Close()
	scale := func(p policy.Trainable) float64 {
		s := &script{}
		agent := must.Get(search.New(p, riskmeasures.Mean{}, search.Config{}, s.build))
		must.Get(agent.Learn(t.Context(), runner, agents.Budget{Total: 5000}))
		if policy.NeedsCalibration(agent.Policy()) {
			t.Error("the pilot left the policy uncalibrated")
		}
		return s.domain.Scale[0]
	}
	if got := scale(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{ReturnBins: 3}))); got != 1 {
		t.Errorf("a table's scale is %v, want 1", got)
	}
	if got := scale(must.Get(policy.NewMLP(runner.Spec(), policy.DefaultMLPConfig()))); got > 0.5 {
		t.Errorf("a network's scale is %v, want at most 0.5", got)
	}
}

// runaway ends its step at a point that no policy takes.
type runaway struct{ script }

func (*runaway) Point() []float64 { return []float64{1e200, 0} }

func TestARunawayOptimizerIsNotSaved(t *testing.T) {
	runner, start := bandit()
	defer runner.Close()
	agent := must.Get(search.New(start, riskmeasures.Mean{}, plain, func(simopt.Domain) (*runaway, error) { return &runaway{}, nil }))
	_, err := agent.Learn(t.Context(), runner, agents.Budget{Total: 5})
	if _, stateErr := agent.(agents.Resumable).State(); err == nil || stateErr == nil || agent.Policy() != start {
		t.Errorf("Learn gave %v and State %v; want two errors, and the policy as it was", err, stateErr)
	}
}
