package betting_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/envs/betting"
	"github.com/riskgym/riskgym/envs/internal/modeltest"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

func Example() {
	factory, err := betting.New(betting.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	e, err := factory(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	var step env.TimeStep
	if err := errors.Join(e.Reset(rng.New(1), &step), e.Step(env.Action{Index: 2}, &step)); err != nil {
		log.Fatal(err)
	}
	fmt.Println("at stake:", math.Abs(step.Reward))
	// Output: at stake: 4
}

func build(config betting.Config) env.Env {
	return must.Get(must.Get(betting.New(config))(context.Background()))
}

func TestContract(t *testing.T) {
	envtest.Test(t, must.Get(betting.New(betting.DefaultConfig())))
}

// shortfall is the least E[(1 - last tokens)+] with some rounds left, on a grid of
// tokens in [0, 1]. The game has no scale, so this serves every threshold.
type shortfall []float64

const cells = 1 << 18

func (s shortfall) at(tokens float64) float64 {
	if tokens >= 1 {
		return 0
	}
	i := int(tokens * cells)
	return s[i] + (tokens*cells-float64(i))*(s[i+1]-s[i])
}

// bet returns the best stake in the round before s, and its shortfall.
func (s shortfall) bet(tokens float64) (action int, least float64) {
	least = math.Inf(1)
	for k := range 9 {
		stake := tokens * float64(k) / 8
		if v := 0.8*s.at(tokens+stake) + 0.2*s.at(tokens-stake); v < least {
			action, least = k, v
		}
	}
	return action, least
}

func TestTheBestPlanReachesTheKnownCVaR(t *testing.T) {
	var left [7]shortfall
	for rounds := range left {
		left[rounds] = make(shortfall, cells+1)
		for i := range left[rounds] {
			tokens := float64(i) / cells
			least := 1 - tokens
			if rounds > 0 {
				_, least = left[rounds-1].bet(tokens)
			}
			left[rounds][i] = least
		}
	}
	e := build(betting.DefaultConfig())
	for alpha, want := range map[float64]float64{0.2: 6.8916, 0.1: 3.2722} {
		var best, threshold float64
		for i := 1; i <= cells; i++ {
			w := 16 * cells / float64(i)
			if v := w - w*left[6][i]/alpha - 16; v > best {
				best, threshold = v, w
			}
		}
		if math.Abs(best-want) > 3e-4 {
			t.Errorf("the best CVaR %v is %v, want %v", alpha, best, want)
		}

		returns, r := make([]float64, 200_000), rng.New(1)
		for i := range returns {
			var step env.TimeStep
			err := e.Reset(r, &step)
			for rounds := 6; err == nil && !step.Done(); rounds-- {
				action, _ := left[rounds-1].bet(step.Observation.Vector[0] / threshold)
				err = e.Step(env.Action{Index: action}, &step)
				returns[i] += step.Reward
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		got := must.Get(riskmeasures.Evaluate(riskmeasures.CVaR{Alpha: alpha}, must.Get(riskmeasures.FromSamples(returns)), 0.95))
		if !(math.Abs(got.Value-want) < 4*got.StdErr) {
			t.Errorf("the best plan for CVaR %v scores %+v, want %v", alpha, got, want)
		}
	}
}

func TestEnds(t *testing.T) {
	for pwin, rewards := range map[float64][]float64{1: {3, 6, 12}, 0: {-3}} {
		e := build(betting.Config{Tokens: 3, PWin: pwin, Horizon: 3})
		var step env.TimeStep
		if err := e.Reset(rng.New(1), &step); err != nil {
			t.Fatal(err)
		}
		if e.Step(env.Action{Index: -1}, &step) == nil || e.Step(env.Action{Index: 9}, &step) == nil {
			t.Error("took an action that is out of range")
		}
		for i, want := range rewards {
			if err := e.Step(env.Action{Index: 8}, &step); err != nil || step.Reward != want || step.Terminated != (i == len(rewards)-1) {
				t.Fatalf("pwin %v, round %d: %+v, %v", pwin, i, step, err)
			}
		}
		if err := e.Step(env.Action{}, &step); !errors.Is(err, env.ErrEpisodeOver) {
			t.Errorf("a step after the end gave %v", err)
		}
	}
}

func TestBadConfig(t *testing.T) {
	for want, config := range map[string]betting.Config{
		"tokens is 0":    {PWin: 0.5, Horizon: 1},
		"tokens is +Inf": {Tokens: math.Inf(1), PWin: 0.5, Horizon: 1},
		"pwin is NaN":    {Tokens: 1, PWin: math.NaN(), Horizon: 1},
		"horizon is 0":   {Tokens: 1, PWin: 0.5},
		"can overflow":   {Tokens: 1, PWin: 0.5, Horizon: 1024},
	} {
		if _, err := betting.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkStep(b *testing.B) { modeltest.Benchmark(b, build(betting.DefaultConfig()), 8) }
