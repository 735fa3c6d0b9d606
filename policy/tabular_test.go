package policy_test

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

func TestTableWithTimeAndReturn(t *testing.T) {
	spec, r := problem(2, 3), rng.New(1)
	p := randomize(must.Get(policy.NewTabular(spec, policy.TabularConfig{Time: true, ReturnBins: 4})), r)
	batch, weights := randomSteps(spec, p, 400, r)
	calibrated := must.Get(policy.Calibrate(p, batch))
	if !slices.Equal(must.Get(policy.LogProbabilities(p, batch)), must.Get(policy.LogProbabilities(calibrated, batch))) {
		t.Error("calibration changed the actions")
	}
	p = randomize(calibrated, r)
	checkGradient(t, p, batch, weights)
	checkRoundTrip(t, spec, p)
	row := p.Parameters()[(1*5*4+4*4+3)*3:] // the last state, time and bin
	late := env.TimeStep{Observation: env.Observation{Index: 1}, Time: 99, Return: 1e9}
	if got, want := must.Get(probabilities(p, late)), must.Get(probabilities(table(1, row...), at(0))); !slices.Equal(got, want) {
		t.Errorf("past the horizon got %v, want %v", got, want)
	}
	spec.Horizon = 0
	_, err := policy.NewTabular(spec, policy.TabularConfig{Time: true})
	wantError(t, err, "horizon")
	_, err = policy.NewTabular(spec, policy.TabularConfig{ReturnBins: 1 << 30})
	wantError(t, err, "2 x 1 x 1073741824 x 3")
}

func TestReturnEdges(t *testing.T) {
	zeros := make([]float64, 90)
	for _, c := range []struct{ returns, want []float64 }{
		{[]float64{1, 2, 3, 4, 5, 6, 7, 8}, []float64{2.5, 4.5, 6.5}},
		{append([]float64{-6, -5, -4, -3, -2, -1}, zeros...), []float64{-4.5, -2.5, -0.5}},
		{append([]float64{1, 2, 3, 4, 5, 6}, zeros...), []float64{0.5, 2.5, 4.5}},
		{[]float64{0.3, 0.3 + 1e-16, 1.3}, []float64{-0.2, 0.8, 1.8}},
		{[]float64{2, 2}, []float64{2, 2}},
	} {
		for _, scale := range []float64{1e-30, 1, 1e30} {
			var batch env.Trajectories
			for _, x := range c.returns {
				batch.Add(&env.TimeStep{Return: scale * x}, env.Action{}, false)
			}
			p := must.Get(policy.Calibrate(must.Get(policy.NewTabular(problem(1, 2), policy.TabularConfig{ReturnBins: 4})), &batch))
			var file struct {
				Parameters struct {
					Edges []float64 `json:"return_edges"`
				}
			}
			if err := json.Unmarshal(must.Get(policy.Marshal(p)), &file); err != nil {
				t.Fatal(err)
			}
			got := file.Parameters.Edges
			if floats.Scale(1/scale, got); !floats.EqualApprox(got, c.want, 1e-12) {
				t.Errorf("at scale %v got the edges %v, want %v", scale, got, c.want)
			}
		}
	}
}

func TestNoActionIsASentinel(t *testing.T) {
	p := must.Get(policy.ReadTable(write(t, "p.csv", "state,action,probability\n0,0,1\n"), problem(2, 2)))
	for _, step := range []env.TimeStep{at(1), {Allowed: []bool{false, true}}} {
		if _, err := probabilities(p, step); !errors.Is(err, policy.ErrNoAction) {
			t.Errorf("got %v", err)
		}
	}
}
