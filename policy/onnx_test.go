package policy_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// exportable returns policies of every kind, with the corners that a model could miss.
func exportable() map[string]policy.Policy {
	r := rng.New(7)
	shaken := func(p policy.Trainable, size float64) policy.Trainable {
		parameters := p.Parameters()
		for i := range parameters {
			parameters[i] = size * r.NormFloat64()
		}
		return must.Get(p.WithParameters(parameters))
	}
	parse := func(kind, observation, parameters string) policy.Policy {
		return must.Get(policy.Unmarshal(fmt.Appendf(nil, `{"format":"riskgym-policy","version":1,"kind":%q,"observation":%s,
			"action":{"count":3,"labels":["hold","sell","=buy"]},"parameters":%s}`, kind, observation, parameters)))
	}
	all := map[string]policy.Policy{
		"constant": parse("fixed", `{}`, `{"probabilities":[[0.25,0.75,0]]}`),
		"silent":   parse("fixed", `{"count":3}`, `{"probabilities":[[1e-60,1,2e-60],[0,0,0],[0,0,1]]}`),
		"edges": parse("tabular", `{"count":1}`, `{"return_bins":7,"return_edges":[-0.1,0,5e-324,0.10000000000000002,0.7],
			"logits":[[1,0,0],[0,2,0],[0,0,3],[4,4,0],[0,-1000.001,-1000],[5,0,5],[9,0,0]]}`),
		"far centre": parse("linear", `{"low":[null],"high":[null]}`, `{"centres":[1000.0001],"spreads":[0.01],"layers":[{"weights":[[1],[0],[-1]],"biases":[0,0,0]}]}`),
		"plan": parse("plan", `{"count":3}`, `{"otherwise":2,"rules":[
			{"observation":0,"time":2,"choices":[{"return":-1,"action":0},{"return":1,"action":1},{"return":2,"probabilities":[0.25,0,0.75]}]},
			{"observation":0,"time":3,"choices":[{"action":2}]},
			{"observation":0,"time":5,"choices":[{"return":0,"action":1},{"return":0.2,"action":0}]},
			{"observation":2,"time":0,"choices":[{"probabilities":[0,0.5,0.5]}]}]}`),
	}
	indexed := env.Spec{Observation: env.Discrete(3), Action: all["plan"].Spec().Action, Horizon: 4}
	inf := math.Inf(1)
	vector := env.Spec{Observation: env.Box([]float64{-inf, -inf}, []float64{inf, inf}), Action: indexed.Action}
	box := env.Spec{Observation: vector.Observation, Action: env.Box([]float64{-2, 3, 0, -inf}, []float64{4, 3, inf, inf})}
	for name, p := range map[string]policy.Trainable{
		"tabular":          shaken(must.Get(policy.NewTabular(indexed, policy.TabularConfig{Time: true, ReturnBins: 3})), 2),
		"ties":             must.Get(policy.NewMLP(vector, policy.DefaultMLPConfig())),
		"one-hot":          shaken(must.Get(policy.NewLinear(indexed, policy.LinearConfig{})), 1),
		"one-hot and time": shaken(must.Get(policy.NewMLP(indexed, policy.MLPConfig{Hidden: []int{5}, Time: true})), 1),
		"mlp":              shaken(must.Get(policy.NewMLP(vector, policy.MLPConfig{Hidden: []int{64, 64}, Time: true, Return: true})), 0.2),
		"gaussian":         shaken(must.Get(policy.NewMLP(box, policy.MLPConfig{Hidden: []int{8}, Return: true})), 0.7),
	} {
		all[name], all["noiseless "+name] = p, policy.Noiseless(p)
	}
	all["noiseless edges"] = policy.Noiseless(all["edges"])
	steep := shaken(must.Get(policy.NewLinear(indexed, policy.LinearConfig{})), 100) // whose probabilities underflow a float32
	all["exploring"] = must.Get(policy.Explore(steep, 0.3))
	all["tilted"] = must.Get(policy.Tilt(all["plan"], all["tabular"].(policy.Trainable)))
	all["mixture"] = must.Get(policy.NewMixture([]policy.Policy{all["silent"], all["tilted"], all["constant"]}, []float64{0.2, 0.3, 0.5}))
	for _, path := range must.Get(filepath.Glob("../cli/testdata/stored/v*/policies/*.json")) {
		if filepath.Base(path) != "uniform.json" {
			all[path] = must.Get(policy.Load(path))
		}
	}
	return all
}

// probes returns steps on and between the edges of bins, and far beyond the scale of inputs.
func probes(spec policy.Spec, masked bool) (steps []env.TimeStep, columns map[string][]any) {
	r, columns := rng.New(11), map[string][]any{}
	returns := []float64{0, 0.1, 0.7, -0.1, 0.5, 1.5, -1, 2, 1e-9, -1e-9, 1e30}
	for i := range 300 {
		step := env.TimeStep{Observation: env.Observation{Index: r.IntN(spec.Observation.Count)}, Time: r.IntN(2 + i%20), Return: returns[r.IntN(len(returns))]}
		if i%2 == 0 {
			step.Return = float64(float32(5 * r.NormFloat64()))
		}
		var observation any = step.Observation.Index
		for range spec.Observation.Dim() {
			x := []float64{r.NormFloat64(), 10 * r.NormFloat64(), 1000 + r.NormFloat64()/100, 1e30}[r.IntN(4)]
			step.Observation.Vector = append(step.Observation.Vector, float64(float32(x)))
			observation = step.Observation.Vector
		}
		for a := 0; masked && a < spec.Action.Count; a++ {
			step.Allowed = append(step.Allowed, r.IntN(3) > 0)
		}
		for name, value := range map[string]any{"observation": observation, "time": step.Time, "return": step.Return, "allowed": step.Allowed} {
			columns[name] = append(columns[name], value)
		}
		steps = append(steps, step)
	}
	return steps, columns
}

func TestONNXRuntimeAgrees(t *testing.T) {
	t.Parallel()
	type model struct {
		Path    string           `json:"path"`
		Columns map[string][]any `json:"columns"`

		name   string
		policy policy.Policy
		steps  []env.TimeStep
	}
	python, all, dir := refdata.Python(t, "onnx", "onnxruntime"), exportable(), t.TempDir()
	var models []model
	for _, name := range slices.Sorted(maps.Keys(all)) {
		for _, masked := range slices.Compact([]bool{false, all[name].Spec().Action.Count > 0}) {
			m := model{Path: filepath.Join(dir, fmt.Sprint(len(models), ".onnx")), name: fmt.Sprintf("%s, masked %v", name, masked), policy: all[name]}
			m.steps, m.Columns = probes(m.policy.Spec(), masked)
			if err := os.WriteFile(m.Path, must.Get(policy.MarshalONNX(m.policy, policy.ONNXConfig{Allowed: masked})), 0o600); err != nil {
				t.Fatal(err)
			}
			models = append(models, m)
		}
	}
	var log strings.Builder
	run := exec.CommandContext(t.Context(), python, "testdata/run_onnx.py")
	run.Stdin, run.Stderr = bytes.NewReader(must.Get(json.Marshal(models))), &log
	printed, err := run.Output()
	var results []struct {
		Inputs   []string
		Outputs  map[string][][]float64
		Metadata map[string]string
	}
	if err != nil || json.Unmarshal(printed, &results) != nil || len(results) != len(models) {
		t.Fatalf("%v: %s", err, &log)
	}
	worst := 0.0
	for i, m := range models {
		spec, got, actor := m.policy.Spec(), results[i], m.policy.Actor()
		for name, reads := range map[string]bool{"observation": true, "time": spec.SeesTime, "return": spec.SeesReturn, "allowed": m.steps[0].Allowed != nil} {
			if slices.Contains(got.Inputs, name) != reads {
				t.Errorf("%s: the inputs are %v", m.name, got.Inputs)
			}
		}
		if labels := got.Metadata["action_labels"]; m.name == "plan, masked false" && labels != `["hold","sell","=buy"]` {
			t.Errorf("the labels are %s", labels)
		}
	rows:
		for row, step := range m.steps {
			for name, want := range wantedOutputs(actor, spec, &step, got.Outputs["action"][row][0]) {
				for j, x := range got.Outputs[name][row] {
					miss := math.Abs(x-want[j]) / max(1, math.Abs(want[j]))
					if worst = max(worst, miss); !(miss <= 1e-5) {
						t.Errorf("%s: at %+v, %s is %v; want %v", m.name, step, name, got.Outputs[name][row], want)
						break rows
					}
				}
			}
		}
	}
	t.Logf("%d models, and the largest difference is %.2g", len(models), worst)
}

// wantedOutputs has -1 for NaN. Of actions that are tied to within rounding, it wants the one that was taken.
func wantedOutputs(actor policy.Actor, spec policy.Spec, step *env.TimeStep, taken float64) map[string][]float64 {
	if dim := spec.Action.Dim(); dim > 0 {
		mean, deviation, action := make([]float64, dim), make([]float64, dim), make([]float64, dim)
		if err := actor.(policy.Gaussian).Moments(step, mean, deviation); err != nil {
			panic(err)
		}
		for j := range action {
			action[j] = min(max(mean[j], spec.Action.Low[j]), spec.Action.High[j])
		}
		return map[string][]float64{"mean": mean, "deviation": deviation, "action": action}
	}
	p := make([]float64, spec.Action.Count)
	if actor.(policy.Chooser).Probabilities(step, p) != nil {
		return map[string][]float64{"probabilities": slices.Repeat([]float64{-1}, len(p)), "action": {-1}}
	}
	best := slices.Index(p, slices.Max(p))
	if other := int(taken); other >= 0 && p[other] < p[best] && p[other] > p[best]-1e-6 {
		best = other
	}
	return map[string][]float64{"probabilities": p, "action": {float64(best)}}
}

// The moments are checked against draws, since the test above takes them as given.
func TestMomentsAreThoseOfTheDraws(t *testing.T) {
	const draws = 4000
	actor, r := exportable()["gaussian"].Actor().(policy.Gaussian), rng.New(3)
	step := &env.TimeStep{Observation: env.Observation{Vector: []float64{0.5, -1}}, Return: 2}
	var mean, deviation, sum, squares [4]float64
	if err := actor.Moments(step, mean[:], deviation[:]); err != nil {
		t.Fatal(err)
	}
	for range draws {
		for j, x := range must.Get(actor.Act(step, r)).Vector {
			sum[j], squares[j] = sum[j]+x-mean[j], squares[j]+(x-mean[j])*(x-mean[j])
		}
	}
	for j, d := range deviation {
		if tolerance := 4 * d / math.Sqrt(draws); math.Abs(sum[j]/draws) > tolerance || math.Abs(math.Sqrt(squares[j]/draws)-d) > tolerance {
			t.Errorf("component %d: draws are off the mean by %v, and have the deviation %v; want 0 and %v", j, sum[j]/draws, math.Sqrt(squares[j]/draws), d)
		}
	}
}

func TestTablesReadBack(t *testing.T) {
	var written []string
	for name, p := range exportable() {
		path := filepath.Join(t.TempDir(), "policy.csv")
		if err := policy.WriteTable(path, p); err != nil {
			if _, missing := os.Stat(path); missing == nil || !strings.Contains(err.Error(), "since") {
				t.Errorf("%s: %v, and it left a file or gave no reason", name, err)
			}
			continue
		}
		spec := p.Spec()
		again := must.Get(policy.ReadTable(path, env.Spec{Observation: spec.Observation, Action: spec.Action}))
		steps, _ := probes(spec, false)
		for _, step := range steps[:30] {
			want, got := wantedOutputs(p.Actor(), spec, &step, -1), wantedOutputs(again.Actor(), spec, &step, -1)
			if !slices.Equal(got["probabilities"], want["probabilities"]) {
				t.Fatalf("%s: state %d read back as %v; want %v", name, step.Observation.Index, got, want)
			}
		}
		written = append(written, name)
	}
	for _, name := range []string{"constant", "silent", "one-hot", "noiseless one-hot"} {
		if !slices.Contains(written, name) {
			t.Errorf("%s was refused", name)
		}
	}
}
