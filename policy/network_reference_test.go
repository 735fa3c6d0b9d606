package policy_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// reference is a network as the manual describes it, in float64.
type reference struct {
	spec             policy.Spec
	Centres, Spreads []float64
	Layers           []struct{ Biases []float64 }
}

func referenceOf(p policy.Policy) reference {
	file := struct{ Parameters reference }{reference{spec: p.Spec()}}
	must.Get(0, json.Unmarshal(must.Get(policy.Marshal(p)), &file))
	return file.Parameters
}

func (r reference) inputs(step *env.TimeStep) []float64 {
	x := slices.Clone(step.Observation.Vector[:r.spec.Observation.Dim()])
	if r.spec.SeesTime {
		x = append(x, float64(step.Time))
	}
	if r.spec.SeesReturn {
		x = append(x, step.Return)
	}
	for j := range x {
		if r.Centres != nil {
			x[j] = (x[j] - r.Centres[j]) / r.Spreads[j]
		}
		if math.Abs(x[j]) > 4 {
			x[j] = math.Copysign(8, x[j]) - 16/x[j]
		}
	}
	return x
}

func (r reference) log(parameters []float64, step *env.TimeStep, a env.Action) (log float64) {
	take := func(n int) (part []float64) {
		part, parameters = parameters[:n], parameters[n:]
		return part
	}
	x, oneHot := r.inputs(step), take(r.spec.Observation.Count*len(r.Layers[0].Biases))
	for i, l := range r.Layers {
		weights, y := take(len(x)*len(l.Biases)), slices.Clone(take(len(l.Biases)))
		for u := range y {
			if y[u] += floats.Dot(weights[u*len(x):][:len(x)], x); i == 0 && len(oneHot) > 0 {
				y[u] += oneHot[step.Observation.Index*len(y)+u]
			}
			if i < len(r.Layers)-1 {
				y[u] = math.Tanh(y[u])
			}
		}
		x = y
	}
	if r.spec.Action.Count > 0 {
		for action := range x {
			if !step.Allows(action) {
				x[action] = math.Inf(-1)
			}
		}
		return x[a.Index] - floats.LogSumExp(x)
	}
	for j, low := range r.spec.Action.Low {
		high := r.spec.Action.High[j]
		centre, unit := (low+high)/2, (high-low)/2
		if math.IsInf(low, -1) {
			centre, unit = 0, 1
		} else if math.IsInf(high, 1) {
			centre, unit = low+1, 1
		}
		if unit > 0 {
			log += distuv.Normal{Mu: centre + unit*x[j], Sigma: unit * (0.01 + math.Exp(parameters[j]))}.LogProb(a.Vector[j])
		}
	}
	return log
}

func (r reference) logs(parameters []float64, batch *env.Trajectories) []float64 {
	var step env.TimeStep
	logs := make([]float64, len(batch.Steps))
	for i := range logs {
		logs[i] = r.log(parameters, &step, batch.At(i, &step))
	}
	return logs
}

type likelihood = func(parameters []float32, rows []int32, weigh func(logs, weights []float32)) ([]float32, error)

// learner is what networks offer the learners of this module.
type learner interface {
	Scales() (centres, spreads []float64)
	WithScales(centres, spreads []float64) policy.Trainable
	Likelihood(steps *env.Trajectories) (likelihood, error)
}

func convert[To, From float32 | float64](from []From) (to []To) {
	for _, x := range from {
		to = append(to, To(x))
	}
	return to
}

// checkNetwork holds a network's log-probabilities to the reference, and both forms of
// its gradient to the reference's finite differences.
func checkNetwork(t *testing.T, p policy.Trainable, batch *env.Trajectories, weights []float64) {
	t.Helper()
	r := referenceOf(p)
	wantLogs := r.logs(p.Parameters(), batch)
	want := fd.Gradient(nil, func(parameters []float64) float64 { return floats.Dot(weights, r.logs(parameters, batch)) },
		p.Parameters(), &fd.Settings{Formula: fd.Central, Step: 1e-5})
	check := func(what string, got, want []float64) {
		t.Helper()
		if gap, size := floats.Distance(got, want, 2), floats.Norm(want, 2); !(gap <= 1e-6*size) {
			t.Errorf("%s: %g from the reference, whose size is %g", what, gap, size)
		}
	}
	check("the actor's logs", must.Get(policy.LogProbabilities(p, batch)), wantLogs)
	check("Gradient", must.Get(p.Gradient(batch, weights)), want)

	var rows []int32
	for i := range slices.Backward(weights) {
		rows = append(rows, int32(i))
	}
	other := must.Get(p.WithParameters(make([]float64, len(want)))) // its own parameters must not count
	calls := 0
	got := must.Get(must.Get(other.(learner).Likelihood(batch))(convert[float32](p.Parameters()), rows, func(logs, into []float32) {
		calls++
		inOrder := make([]float64, len(logs))
		for k, i := range rows {
			inOrder[i], into[k] = float64(logs[k]), float32(weights[i])
		}
		check("Likelihood's logs", inOrder, wantLogs)
	}))
	if check("Likelihood", convert[float64](got), want); calls != 1 {
		t.Errorf("the weights were asked for %d times", calls)
	}
}

// networksIn returns the networks at any depth of a JSON value.
func networksIn(value any) (found []policy.Trainable) {
	object, _ := value.(map[string]any)
	if kind := object["kind"]; object["format"] == "riskgym-policy" && (kind == "linear" || kind == "mlp") {
		return append(found, must.Get(policy.Unmarshal(must.Get(json.Marshal(object)))).(policy.Trainable))
	}
	inner, _ := value.([]any)
	for _, v := range object {
		inner = append(inner, v)
	}
	for _, v := range inner {
		found = append(found, networksIn(v)...)
	}
	return found
}

func TestStoredNetworksActAsInFloat64(t *testing.T) {
	count, probability, logDensity := 0, 0.0, 0.0
	for _, path := range must.Get(filepath.Glob("../cli/testdata/stored/v1/*/*.json*")) {
		data := must.Get(os.ReadFile(path))
		if filepath.Ext(path) == ".gz" {
			data = must.Get(io.ReadAll(must.Get(gzip.NewReader(bytes.NewReader(data)))))
		}
		var value any
		_ = json.Unmarshal(data, &value) // a log is not one value, and has no policy
		for _, p := range networksIn(value) {
			count++
			r, spec := referenceOf(p), env.Spec{Observation: p.Spec().Observation, Action: p.Spec().Action, Horizon: 5}
			spec.Observation.Count = max(spec.Observation.Count, 1)
			batch, _ := randomSteps(spec, p, 300, rng.New(1))
			want := r.logs(p.Parameters(), batch)
			for i, log := range must.Get(policy.LogProbabilities(p, batch)) {
				if spec.Action.Count > 0 {
					probability = max(probability, math.Abs(math.Exp(log)-math.Exp(want[i])))
				} else { // a narrow deviation magnifies the rounding of the mean
					logDensity = max(logDensity, math.Abs(log-want[i]))
				}
			}
		}
	}
	if count < 10 || !(probability <= 1e-6 && logDensity <= 1e-4) {
		t.Errorf("%d networks differ from float64 by up to %v in a probability, and %v in a log-density", count, probability, logDensity)
	}
}
