package policy_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

func boxProblem(dim int, low, high []float64) env.Spec {
	spec := vectorProblem(dim, 0)
	spec.Action = env.Box(low, high)
	return spec
}

func TestGaussianGradientsAndFiles(t *testing.T) {
	low, high := []float64{-2, 5, 0, math.Inf(-1)}, []float64{2, 5, math.Inf(1), math.Inf(1)}
	for _, c := range []struct {
		dim, actions, steps int
		hidden              []int
	}{{0, 1, 1, nil}, {1, 1, 300, nil}, {3, 4, 1100, nil}, {0, 2, 70, []int{3}}, {3, 1, 1100, []int{4, 3}}, {2, 3, 9, []int{1}}} {
		spec, r := boxProblem(c.dim, low[:c.actions], high[:c.actions]), rng.New(1)
		p := randomize(network(spec, c.dim > 1, c.hidden...), r)
		batch, weights := randomSteps(spec, p, c.steps, r)
		p = must.Get(policy.Calibrate(p, batch))
		checkNetwork(t, p, batch, weights)
		checkNetwork(t, randomize(p, r), batch, weights)
		loaded := must.Get(policy.Unmarshal(must.Get(policy.Marshal(p))))
		if !slices.Equal(must.Get(policy.LogProbabilities(p, batch)), must.Get(policy.LogProbabilities(loaded, batch))) {
			t.Errorf("%+v: the saved policy has other densities", c)
		}
	}
}

func TestGaussianIsTheNormal(t *testing.T) {
	// The box has centre 4 and half-width 3, so the mean is 4 + 3*(0.5*2 - 0.25).
	p := must.Get(network(boxProblem(1, []float64{1}, []float64{7}), false).WithParameters([]float64{0.5, -0.25, math.Log(0.39)}))
	normal, step, actor, r := distuv.Normal{Mu: 6.25, Sigma: 1.2}, seeing(2), p.Actor(), rng.New(1)
	for _, x := range []float64{-30, 1, 6, 7, 9} {
		action := env.Action{Vector: []float64{x}}
		if got, want := must.Get(actor.LogProbability(&step, action)), normal.LogProb(x); math.Abs(got-want) > 1e-11 {
			t.Errorf("at %v the log-density is %v, want %v", x, got, want)
		}
		var batch env.Trajectories
		batch.Add(&step, action, true)
		score := normal.Score(nil, x)
		want := []float64{6 * score[0], 3 * score[0], 3 * 0.39 * score[1]}
		if got := must.Get(p.Gradient(&batch, []float64{1})); !floats.EqualApprox(got, want, 2e-7) {
			t.Errorf("at %v the gradient is %v, want %v", x, got, want)
		}
	}
	const n = 20_000
	draws, gap := make([]float64, n), 0.0
	for i := range draws {
		draws[i] = must.Get(actor.Act(&step, r)).Vector[0]
	}
	slices.Sort(draws)
	for i, x := range draws {
		gap = max(gap, math.Abs(normal.CDF(x)-float64(i)/n))
	}
	if gap > 1.95/math.Sqrt(n) { // Kolmogorov's test at 0.001
		t.Errorf("the draws' distribution is %v from the normal", gap)
	}
	if n := testing.AllocsPerRun(10, func() { must.Get(actor.Act(&step, r)) }); n != 0 {
		t.Errorf("a step allocates %v times", n)
	}
}

func TestGaussianUnits(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct{ low, high, centre, unit float64 }{
		{0, 1e9, 5e8, 5e8}, {3, inf, 4, 1}, {-inf, 3, 2, 1}, {-inf, inf, 0, 1}, {-math.MaxFloat32, math.MaxFloat32, 0, 1},
	} {
		p := network(boxProblem(1, []float64{c.low, 5}, []float64{c.high, 5}), false)
		for s, deviation := range map[float64]float64{p.Parameters()[4]: 0.5, -1e100: 0.01, 1e100: math.Exp(50)} {
			actor, step := must.Get(p.WithParameters([]float64{0, 1, 0, 1, s, 0})).Actor(), seeing(1)
			x := c.centre + c.unit/10
			want := distuv.Normal{Mu: c.centre, Sigma: c.unit * deviation}.LogProb(x)
			if got := must.Get(actor.LogProbability(&step, env.Action{Vector: []float64{x, 5}})); !(math.Abs(got-want) < 1e-10) {
				t.Errorf("%+v, deviation %v: the log-density is %v, want %v", c, deviation, got, want)
			}
			if got := must.Get(actor.Act(&step, rng.New(1))).Vector[1]; got != 5 {
				t.Errorf("the component of width 0 is %v", got)
			}
		}
	}
}

func TestUniformOnABox(t *testing.T) {
	p := must.Get(policy.Uniform(boxProblem(1, []float64{-1, 5}, []float64{3, 5})))
	actor, r, draws := must.Get(policy.Unmarshal(must.Get(policy.Marshal(p)))).Actor(), rng.New(1), make([]float64, 10_000)
	for i := range draws {
		a := must.Get(actor.Act(nil, r))
		if got := must.Get(actor.LogProbability(nil, a)); got != -math.Log(4) {
			t.Fatalf("the log-density of %v is %v", a, got)
		}
		draws[i] = a.Vector[0]
	}
	if mean, variance := stat.MeanVariance(draws, nil); math.Abs(mean-1) > 0.047 || math.Abs(variance-4.0/3) > 0.048 { // 4 standard errors
		t.Errorf("the draws have mean %v and variance %v", mean, variance)
	}
	if got := must.Get(actor.LogProbability(nil, env.Action{Vector: []float64{3.1, 5}})); !math.IsInf(got, -1) {
		t.Errorf("the log-density outside the box is %v", got)
	}
	_, err := policy.Uniform(boxProblem(1, []float64{0}, []float64{math.Inf(1)}))
	wantError(t, err, "needs bounded actions")
}

func TestBadGaussians(t *testing.T) {
	p := must.Get(network(boxProblem(1, []float64{0}, []float64{1}), false).WithParameters([]float64{0, 0, -1}))
	for text, want := range map[string]string{`[]`: "has 0 numbers", `[1,2]`: "has 2 numbers", `[null]`: "not a valid policy file"} {
		_, err := policy.Unmarshal([]byte(strings.Replace(string(must.Get(policy.Marshal(p))), "[-1]", text, 1)))
		wantError(t, err, want)
	}
	for want, vector := range map[string][]float64{"actions of 1 numbers": {1, 2}, "NaN": {math.NaN()}} {
		_, err := p.Actor().LogProbability(new(seeing(0)), env.Action{Vector: vector})
		wantError(t, err, want)
	}
}
