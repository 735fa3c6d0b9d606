package policy_test

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

func TestNoiselessTakesTheLikeliestAllowedAction(t *testing.T) {
	logits := []float64{1, 1.001, -5, 1}
	linear := must.Get(network(problem(1, 4), false).WithParameters(append(logits, 0, 0, 0, 0)))
	for _, noisy := range []policy.Policy{table(1, logits...), linear} {
		p := policy.Noiseless(noisy)
		for _, c := range []struct {
			allowed []bool
			want    []float64
		}{
			{nil, []float64{0, 1, 0, 0}},
			{[]bool{true, false, true, true}, []float64{0.5, 0, 0, 0.5}},
			{[]bool{false, false, true, true}, []float64{0, 0, 0, 1}},
		} {
			step := env.TimeStep{Allowed: c.allowed}
			if got := must.Get(probabilities(p, step)); !slices.Equal(got, c.want) {
				t.Errorf("%T with the mask %v: got %v, want %v", p, c.allowed, got, c.want)
			}
			for a, want := range c.want {
				var batch env.Trajectories
				batch.Add(&step, env.Action{Index: a}, false)
				if got := must.Get(policy.LogProbabilities(p, &batch))[0]; got != math.Log(want) {
					t.Errorf("%T with the mask %v: action %d has the log-probability %v", p, c.allowed, a, got)
				}
			}
		}
		_, err := probabilities(p, env.TimeStep{Allowed: make([]bool, 4)})
		wantError(t, err, "allows no action")
	}
}

func TestANoiselessGaussianIsNarrow(t *testing.T) {
	p := policy.Noiseless(must.Get(network(boxProblem(1, []float64{1}, []float64{7}), false).WithParameters([]float64{0.5, -0.25, 0})))
	got := must.Get(p.Actor().LogProbability(new(seeing(2)), env.Action{Vector: []float64{6.2505}}))
	if want := (distuv.Normal{Mu: 6.25, Sigma: 3e-4}).LogProb(6.2505); math.Abs(got-want) > 1e-9 {
		t.Errorf("the log-density is %v, want %v", got, want)
	}
}

func TestTrainingBringsTheNoiseBack(t *testing.T) {
	for seed := range uint64(30) {
		m := maker{rng.New(seed)}
		spec := m.problem()
		p := m.trainable(spec)
		before, noiseless := must.Get(policy.Marshal(p)), must.Get(policy.Marshal(policy.Noiseless(p)))
		if !bytes.Contains(before, []byte(`"version":1,`)) || !bytes.Contains(noiseless, []byte(`"version":2,`)) {
			t.Fatalf("only a noiseless policy needs version 2, but got %s and %s", before, noiseless)
		}
		loaded := must.Get(policy.Unmarshal(noiseless)).(policy.Trainable)
		for _, back := range []policy.Policy{must.Get(policy.AsTrainable(loaded, spec)), must.Get(loaded.WithParameters(p.Parameters()))} {
			if conduct(back) != conduct(p) || !bytes.Equal(must.Get(policy.Marshal(back)), before) {
				t.Errorf("%s came back as %s", before, must.Get(policy.Marshal(back)))
			}
		}
	}
}
