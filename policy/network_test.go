package policy_test

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// vectorProblem has observations with an index and, if dim > 0, an unbounded vector.
func vectorProblem(dim, actions int) env.Spec {
	spec := problem(5, actions)
	if dim > 0 {
		spec.Observation.Low = slices.Repeat([]float64{math.Inf(-1)}, dim)
		spec.Observation.High = slices.Repeat([]float64{math.Inf(1)}, dim)
	}
	return spec
}

func network(spec env.Spec, more bool, hidden ...int) policy.Trainable {
	if len(hidden) == 0 {
		return must.Get(policy.NewLinear(spec, policy.LinearConfig{Time: more, Return: more}))
	}
	return must.Get(policy.NewMLP(spec, policy.MLPConfig{Hidden: hidden, Time: more, Return: more}))
}

func seeing(vector ...float64) env.TimeStep {
	return env.TimeStep{Observation: env.Observation{Vector: vector}}
}

func TestNetworkGradientsAndFiles(t *testing.T) {
	var group sync.WaitGroup
	for _, c := range []struct {
		dim, actions, steps int
		more                bool
		hidden              []int
	}{
		{0, 2, 9, false, nil}, {0, 3, 300, true, nil}, {1, 2, 1, false, nil}, {3, 1, 9, true, nil}, {3, 4, 2500, true, nil},
		{0, 3, 100, false, []int{4}}, {0, 2, 1100, true, []int{3, 3}}, {1, 2, 70, false, []int{1, 1}}, {4, 3, 1100, true, []int{6, 5, 4}},
	} {
		group.Go(func() {
			spec, r := vectorProblem(c.dim, c.actions), rng.New(1)
			p := randomize(network(spec, c.more, c.hidden...), r)
			checkRoundTrip(t, spec, p)
			batch, weights := randomSteps(spec, p, c.steps, r)
			p = must.Get(policy.Calibrate(p, batch))
			checkNetwork(t, p, batch, weights)
			weights[0] = 0
			checkNetwork(t, randomize(p, r), batch, weights)
			checkRoundTrip(t, spec, p)
		})
	}
	group.Wait()
}

func TestMLPByHand(t *testing.T) {
	p := must.Get(network(vectorProblem(1, 2), false, 1).WithParameters([]float64{6, 0.25, 1, 0, 0.5, 0}))
	for x := -4.0; x <= 4; x += 0.0007 {
		want := 1 / (1 + math.Exp(-math.Tanh(6*x+0.25)-0.5))
		if got := must.Get(probabilities(p, seeing(x)))[0]; math.Abs(got-want) > 1e-7 {
			t.Fatalf("at %v got %v, want %v", x, got, want)
		}
	}
}

func TestFarApartLogits(t *testing.T) {
	for _, huge := range []float64{800, 1e30} {
		spec := problem(1, 3)
		var batch env.Trajectories
		batch.Add(&env.TimeStep{}, env.Action{Index: 1}, false)
		batch.Add(&env.TimeStep{Allowed: []bool{false, true, true}}, env.Action{Index: 1}, false)
		want := []float64{-1, 2, -1}
		linear := must.Get(network(spec, false).WithParameters([]float64{huge, 0, 0, 0, 0, 0}))
		for _, p := range []policy.Trainable{linear, table(1, huge, 0, 0)} {
			if got := must.Get(p.Gradient(&batch, []float64{1, 2}))[:3]; !floats.EqualApprox(got, want, 1e-14) {
				t.Errorf("%T with a logit of %v: got %v, want %v", p, huge, got, want)
			}
		}
	}
}

func TestNewNetworksAreUniformAndDoNotAllocate(t *testing.T) {
	spec, r := vectorProblem(2, 4), rng.New(1)
	for _, p := range []policy.Trainable{network(spec, true), network(spec, true, 32, 32)} {
		batch, _ := randomSteps(spec, p, 50, r)
		calibrated, step := must.Get(policy.Calibrate(p, batch)), seeing(1e300, math.Inf(-1))
		if !policy.NeedsCalibration(p) || policy.NeedsCalibration(calibrated) {
			t.Error("calibration must be needed once, and leave the first policy alone")
		}
		if got := must.Get(probabilities(calibrated, step)); !slices.Equal(got, []float64{0.25, 0.25, 0.25, 0.25}) {
			t.Errorf("got %v", got)
		}
		actor := calibrated.Actor()
		if n := testing.AllocsPerRun(10, func() { must.Get(actor.Act(&step, r)) }); n != 0 {
			t.Errorf("a step allocates %v times", n)
		}
		_, err := probabilities(calibrated, seeing(0, math.NaN()))
		wantError(t, err, "input 1 of the policy is NaN")
	}
}

func TestInputScaling(t *testing.T) {
	for _, c := range []struct {
		seen    []float64
		x, want float64
	}{
		{[]float64{1, 3}, 4, 2},
		{[]float64{1e-200, 3e-200}, 4e-200, 2},
		{[]float64{-1e308, 1e308}, 5e307, 0.5},
		{[]float64{1, 3, math.Inf(1)}, 10, 6},
		{[]float64{1, 3}, math.Inf(-1), -8},
		{[]float64{0, 0}, 2, 2},
		{[]float64{0.3, math.Nextafter(0.3, 1)}, 0.6, 1},
	} {
		var batch env.Trajectories
		for _, x := range c.seen {
			batch.Add(new(seeing(x)), env.Action{}, true)
		}
		p := must.Get(must.Get(policy.Calibrate(network(vectorProblem(1, 2), false), &batch)).WithParameters([]float64{1, 0, 0, 0}))
		got := must.Get(probabilities(p, seeing(c.x)))
		if input := math.Log(got[0] / got[1]); !(math.Abs(input-c.want) < 1e-7) {
			t.Errorf("after %v, %v is read as %v, want %v", c.seen, c.x, input, c.want)
		}
	}
}

func TestBadNetworks(t *testing.T) {
	for want, hidden := range map[string][]int{
		"needs a hidden layer": nil, "has 0 units": {0}, "the limit is 4096": {1 << 30},
		"the limit is 2000000;": {4096, 4096, 4096}, "17 hidden layers": slices.Repeat([]int{2}, 17),
	} {
		_, err := policy.NewMLP(problem(2, 2), policy.MLPConfig{Hidden: hidden})
		wantError(t, err, want)
	}
	good := string(must.Get(policy.Marshal(network(vectorProblem(1, 2), false))))
	for _, c := range []struct{ old, new, want string }{
		{`"linear"`, `"mlp"`, "has 1 layers"},
		{`"biases":[0,0]`, `"biases":[0]`, "biases has 1 numbers"},
		{`"layers"`, `"time":true,"layers"`, "spaces need 2"},
		{`"layers"`, `"centres":[1],"layers"`, "1 centres and 0 spreads"},
		{`"layers"`, `"centres":[1],"spreads":[0],"layers"`, "above 0"},
	} {
		_, err := policy.Unmarshal([]byte(strings.Replace(good, c.old, c.new, 1)))
		wantError(t, err, c.want)
	}
}

func TestHugeParametersGiveProbabilities(t *testing.T) {
	for _, hidden := range [][]int{nil, {9, 9}} {
		p, r := network(vectorProblem(3, 3), false, hidden...), rng.New(1)
		parameters := p.Parameters()
		for i := range parameters {
			parameters[i] = math.Copysign(1e150, r.NormFloat64())
		}
		got := must.Get(probabilities(must.Get(p.WithParameters(parameters)), seeing(1e300, -7, 0)))
		if !(math.Abs(floats.Sum(got)-1) < 1e-15) {
			t.Errorf("with hidden layers %v, got %v", hidden, got)
		}
	}
}

func TestGradientsScaleWithWeightsOfAnySize(t *testing.T) {
	spec, r := vectorProblem(2, 3), rng.New(1)
	p := randomize(network(spec, false, 4), r)
	batch, weights := randomSteps(spec, p, 20, r)
	want := must.Get(p.Gradient(batch, weights))
	for _, unit := range []float64{0x1p-600, 0x1p600} {
		got := must.Get(p.Gradient(batch, floats.ScaleTo(make([]float64, len(weights)), unit, weights)))
		if floats.Scale(1/unit, got); !slices.Equal(got, want) {
			t.Errorf("in units of %v, got %v, want %v", unit, got, want)
		}
	}
	weights[3] = math.NaN()
	_, err := p.Gradient(batch, weights)
	wantError(t, err, "not finite")
}

func TestScalesCanBeReplaced(t *testing.T) {
	p := must.Get(network(vectorProblem(1, 2), true).WithParameters([]float64{1, 10, 100, 0, 0, 0, 0, 0}))
	scaled := p.(learner).WithScales([]float64{1, 2, 3}, []float64{2, 40, 800})
	step := env.TimeStep{Observation: env.Observation{Vector: []float64{2}}, Time: 3, Return: 4}
	if got := must.Get(probabilities(scaled, step)); math.Abs(math.Log(got[0]/got[1])-0.875) > 1e-7 {
		t.Errorf("got %v, want a log-odds of 1/2 + 1/4 + 1/8", got)
	}
	before, _ := p.(learner).Scales()
	if centres, spreads := scaled.(learner).Scales(); len(before) > 0 || centres[2] != 3 || spreads[1] != 40 {
		t.Errorf("the centres were %v, and are now %v with spreads %v", before, centres, spreads)
	}
}

func TestLikelihoodDoesNotAllocate(t *testing.T) {
	for _, spec := range []env.Spec{vectorProblem(2, 3), boxProblem(0, []float64{0}, []float64{1})} {
		p := network(spec, true, 8, 8)
		batch, _ := randomSteps(spec, p, 5, rng.New(1))
		gradientOf, parameters, rows := must.Get(p.(learner).Likelihood(batch)), convert[float32](p.Parameters()), []int32{4, 0, 2}
		if n := testing.AllocsPerRun(10, func() { must.Get(gradientOf(parameters, rows, func(_, w []float32) { w[0] = 1 })) }); n != 0 {
			t.Errorf("a gradient allocates %v times", n)
		}
	}
}

// BenchmarkMLP times 20,000 steps of a 4-64-64-2 network.
func BenchmarkMLP(b *testing.B) {
	spec, r := vectorProblem(4, 2), rng.New(1)
	p := randomize(network(spec, false, 64, 64), r)
	batch, weights := randomSteps(spec, p, 20_000, r)
	b.Run("gradient", func(b *testing.B) {
		for b.Loop() {
			must.Get(p.Gradient(batch, weights))
		}
	})
	b.Run("minibatches", func(b *testing.B) {
		gradientOf, parameters := must.Get(p.(learner).Likelihood(batch)), convert[float32](p.Parameters())
		order, rounded := make([]int32, len(weights)), convert[float32](weights)
		for i := range order {
			j := r.IntN(i + 1)
			order[i], order[j] = order[j], int32(i)
		}
		for b.Loop() {
			for rows := range slices.Chunk(order, 256) {
				must.Get(gradientOf(parameters, rows, func(_, into []float32) { copy(into, rounded) }))
			}
		}
	})
	b.Run("columns", func(b *testing.B) {
		actor, columns, lanes := p.Actor().(policy.BatchActor), columnsOf(batch), make([]int, len(weights))
		for i := range lanes {
			lanes[i] = i
		}
		for b.Loop() {
			for part := range slices.Chunk(lanes, actor.BatchSize()) {
				must.Get(0, actor.ActAll(part, columns))
			}
		}
	})
	b.Run("act", func(b *testing.B) {
		actor, step := p.Actor(), new(env.TimeStep)
		for b.Loop() {
			for i := range batch.Steps {
				batch.At(i, step)
				must.Get(actor.Act(step, r))
			}
		}
	})
}
