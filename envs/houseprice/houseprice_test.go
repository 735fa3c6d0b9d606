package houseprice_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/envs/internal/modeltest"
	"github.com/riskgym/riskgym/rng"
)

func Example() {
	factory, err := houseprice.New(houseprice.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	e, err := factory(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.(env.Model).Transitions(0, 0, houseprice.Buy)[0].Reward)
	// Output: -1
}

func newFactory(t testing.TB, config houseprice.Config) env.Factory {
	t.Helper()
	factory, err := houseprice.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return factory
}

func build(t testing.TB, config houseprice.Config) env.Model {
	t.Helper()
	return modeltest.Make(t, newFactory(t, config))
}

func TestStepAgreesWithModel(t *testing.T) {
	modeltest.Check(t, newFactory(t, houseprice.DefaultConfig()), 200_000)
	modeltest.Check(t, newFactory(t, houseprice.Config{PDown: 0.4, Holding: 0.3, Up: 1.5, Down: 0.9, Price: 7, Horizon: 3}), 200_000)
	modeltest.Check(t, newFactory(t, houseprice.Config{PDown: 1, Up: 1, Down: 1, Price: 1, Horizon: 1}), 100)
}

func TestForcedPurchaseFollowsThePrice(t *testing.T) {
	e := build(t, houseprice.Config{PDown: 0.5, Holding: 0.25, Up: 3, Down: 0.5, Price: 8, Horizon: 4})
	for seed := range uint64(100) {
		var step env.TimeStep
		if err := e.Reset(rng.New(seed), &step); err != nil {
			t.Fatal(err)
		}
		price, total := 8.0, 0.0
		for range 4 {
			before := step.Observation.Index
			if err := e.Step(env.Action{Index: houseprice.Wait}, &step); err != nil {
				t.Fatal(err)
			}
			price *= map[int]float64{1: 3, -1: 0.5}[step.Observation.Index-before]
			total += step.Reward
		}
		if total != -1-price || !step.Terminated || step.Truncated {
			t.Fatalf("return %v at price %v, and the last step is %+v", total, price, step)
		}
	}
}

func TestBadConfig(t *testing.T) {
	for want, change := range map[string]func(*houseprice.Config){
		"pdown is 1.5":   func(c *houseprice.Config) { c.PDown = 1.5 },
		"pdown is NaN":   func(c *houseprice.Config) { c.PDown = math.NaN() },
		"holding is NaN": func(c *houseprice.Config) { c.Holding = math.NaN() },
		"up is 0":        func(c *houseprice.Config) { c.Up = 0 },
		"down is -1":     func(c *houseprice.Config) { c.Down = -1 },
		"price is +Inf":  func(c *houseprice.Config) { c.Price = math.Inf(1) },
		"horizon is 0":   func(c *houseprice.Config) { c.Horizon = 0 },
		"can overflow":   func(c *houseprice.Config) { c.Horizon = 2000 },
	} {
		config := houseprice.DefaultConfig()
		change(&config)
		if _, err := houseprice.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkStep(b *testing.B) { modeltest.Benchmark(b, build(b, houseprice.DefaultConfig()), 1) }
