package singlestate_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/modeltest"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/rng"
)

func Example() {
	factory, err := singlestate.New(singlestate.Config{Rewards: []float64{-3, 0, 2}})
	if err != nil {
		log.Fatal(err)
	}
	e, err := factory(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.Spec().Action)
	// Output: Discrete(3)
}

func TestStepAgreesWithModel(t *testing.T) {
	factory, err := singlestate.New(singlestate.DefaultConfig())
	if err != nil {
		t.Fatal(err)
	}
	modeltest.Check(t, factory, 100)
}

func TestNoise(t *testing.T) {
	factory, err := singlestate.New(singlestate.Config{Rewards: []float64{3}, Noise: 2})
	if err != nil {
		t.Fatal(err)
	}
	e, err := factory(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if _, ok := e.(env.Model); ok {
		t.Error("a noisy environment claims to list its outcomes")
	}
	const n = 40_000
	rewards, r := make([]float64, n), rng.New(1)
	for i := range rewards {
		var step env.TimeStep
		if e.Reset(r, &step) != nil || e.Step(env.Action{}, &step) != nil || !step.Terminated {
			t.Fatalf("episode %d ended with %+v", i, step)
		}
		rewards[i] = step.Reward
	}
	if mean, sd := stat.MeanStdDev(rewards, nil); math.Abs(mean-3) > 4*2/math.Sqrt(n) || math.Abs(sd-2) > 4*2/math.Sqrt(2*n) {
		t.Errorf("mean %v and standard deviation %v, want 3 and 2", mean, sd)
	}
}

func TestBadConfig(t *testing.T) {
	for want, config := range map[string]singlestate.Config{
		"rewards is empty": {},
		"action 1 is NaN":  {Rewards: []float64{0, math.NaN()}},
		"noise is -1":      {Rewards: []float64{0}, Noise: -1},
	} {
		if _, err := singlestate.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
