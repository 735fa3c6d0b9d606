package rl_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

func check(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-10) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// With no discount, lambda = 1 and a baseline of 0, an advantage is the reward-to-go.
func ExampleGAE() {
	advantages := make([]float64, 3)
	rl.GAE(advantages, []float64{1, 2, 3}, []float64{0, 0, 0}, 0, 1, 1)
	fmt.Println(advantages)
	// Output: [6 5 3]
}

func TestGAE(t *testing.T) {
	// The one-step errors are 1 + 2/2 - 4 = -2, 2 + 6/2 - 2 = 3 and 3 + 8/2 - 6 = 1.
	for lambda, want := range map[float64][]float64{
		0:   {-2, 3, 1},
		0.5: {-2 + 3.0/4 + 1.0/16, 3 + 1.0/4, 1},
		1:   {1 + 2.0/2 + 3.0/4 + 8.0/8 - 4, 2 + 3.0/2 + 8.0/4 - 2, 3 + 8.0/2 - 6},
	} {
		got := make([]float64, 3)
		rl.GAE(got, []float64{1, 2, 3}, []float64{4, 2, 6}, 8, 0.5, lambda)
		check(t, fmt.Sprint("lambda ", lambda), got, want...)
	}
}

// With the chance p = 1/4 of its first action, a softmax's entropy has the slope
// p(1-p) log((1-p)/p) in that action's logit. The two actions' scores are 1-p and -p.
func TestEntropyBonusAscendsTheEntropy(t *testing.T) {
	slope := 0.25*0.75*rl.EntropyBonus(2, math.Log(0.25)) - 0.75*0.25*rl.EntropyBonus(2, math.Log(0.75))
	check(t, "slope", []float64{slope}, 2*3.0/16*math.Log(3))
}

func TestRunningMean(t *testing.T) {
	pair := func(mean, count float64) []float64 { return []float64{mean, count} }
	check(t, "three 2s, then 4 and 10", pair(rl.RunningMean(2, 3, 10, 2, 20)), 20.0/5, 5)
	check(t, "the 2s weigh as one", pair(rl.RunningMean(2, 3, 10, 2, 1)), 16.0/3, 3)
	check(t, "nothing yet", pair(rl.RunningMean(0, 0, 0, 0, 1)), 0, 0)
}

func TestAdam(t *testing.T) {
	var m rl.Moments
	steps := make([]float64, 3)
	for i, gradient := range []float64{3, -1, 5} {
		m, steps[i] = rl.Adam(m, gradient, 2, 1000)
	}
	// The first moments are 3, (3-1)/2 and (1+5)/2, and the second 9, 10/2 and 35/3.
	check(t, "steps", steps, 1, 1/math.Sqrt(5), 3/math.Sqrt(35.0/3))
}

func TestNaturalGradient(t *testing.T) {
	// For the counts 1 and 3 the damped matrix is [1.75 -0.75; -0.75 1.75], which takes
	// (2, -2) to (5, -5). The mean of (2, -2) over the counts is -1.
	got := []float64{5, -5}
	rl.NaturalGradient(got, got, []float64{1, 3}, 1)
	check(t, "natural gradient", got, 3, -1)
}

func TestConjugateGradient(t *testing.T) {
	times := func(v []float64) ([]float64, error) { return []float64{4*v[0] + v[1], v[0] + 3*v[1]}, nil }
	b := []float64{1, 2}
	check(t, "one round, b b'b / b'Ab", must.Get(rl.ConjugateGradient(times, b, 1)), 5.0/20, 10.0/20)
	check(t, "the solution", must.Get(rl.ConjugateGradient(times, b, 9)), 1.0/11, 7.0/11)
	broken := errors.New("broken")
	if _, err := rl.ConjugateGradient(func([]float64) ([]float64, error) { return nil, broken }, b, 1); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestTrustRegion(t *testing.T) {
	got := []float64{rl.TrustRegion(8, 1, 2), rl.TrustRegion(0.1, 1, 2), rl.TrustRegion(0, 1, 2)}
	check(t, "multiples", got, 0.5, 2, 2) // half the step has the divergence 8/4/2 = 1
}

func TestClippedSurrogate(t *testing.T) {
	var got []float64
	for _, c := range [][2]float64{{1.1, 2}, {1.3, 2}, {0.5, 2}, {0.9, -2}, {0.7, -2}, {1.5, -2}} {
		got = append(got, rl.ClippedSurrogate(c[0], c[1], 0.2))
	}
	// It stops only where a step would take the ratio further past the clip.
	check(t, "derivatives", got, 2.2, 0, 1, -1.8, 0, -3)
}
