package cli_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
)

// The files here are of format version 1, which every release must open. Never
// edit or replace them: a later version gets a folder of its own.
const storedPolicies = "testdata/stored/v1/policies"

// storedGambles is a problem of two steps, in states a and b. At each, safe pays 1,
// and gamble pays 5 or, one time in five, -10.
const storedGambles = "tabular:" + storedCheckpoints + "/gambles.csv,start=a,horizon=2"

// lostValues returns the numbers and texts of one JSON value that another has fewer
// of. It ignores keys and layout, which a later version may change.
func lostValues(before, after []byte) (lost []any) {
	counts := map[any]int{}
	var count func(value any, by int)
	count = func(value any, by int) {
		switch value := value.(type) {
		case map[string]any:
			for key, inner := range value {
				if key != "version" {
					count(inner, by)
				}
			}
		case []any:
			for _, inner := range value {
				count(inner, by)
			}
		case nil:
		default:
			counts[value] += by
		}
	}
	for by, data := range map[int][]byte{1: before, -1: after} {
		var value any
		must.Get(0, json.Unmarshal(data, &value))
		count(value, by)
	}
	for value, n := range counts {
		if n > 0 {
			lost = append(lost, value)
		}
	}
	return lost
}

func TestStoredPoliciesOpenWhole(t *testing.T) {
	type point struct {
		state, time int
		soFar       float64
		want        float64 // the probability of gamble, or the density of the action below
	}
	vector, action := []float64{2, 1}, []float64{3, 2.25}
	logistic := func(lead float64) float64 { return 1 / (1 + math.Exp(-lead)) }
	normal := func(x, mean, deviation float64) float64 {
		return math.Exp(-(x-mean)*(x-mean)/(2*deviation*deviation)) / (deviation * math.Sqrt(2*math.Pi))
	}
	// The vector is scaled to (0.5, 0.5), the time 1 to -0.25, and the return 2.5 to 8, which bends to 6.
	hidden := math.Tanh(0.5*0.5 - 0.25*0.5 + 0.1)
	cases := map[string][]point{
		"fixed":    {{0, 0, 0, 0.25}, {1, 0, 0, 1}},
		"constant": {{1, 0, 0, 0.125}},
		"tabular": {
			{0, 0, 1, logistic(0.2)}, {0, 0, 1.5, logistic(0.4)}, {0, 1, 0, logistic(0.6)}, {0, 9, 2, logistic(0.8)},
			{1, 0, 0, logistic(1)}, {1, 0, 2, logistic(1.2)}, {1, 1, 0, logistic(1.4)}, {1, 1, 2, logistic(1.1)},
		},
		"linear": {{0, 1, 2.5, logistic(0.6*0.5 - 0.4*0.5 - 1*0.25 + 0.35*6 + 0.4)}},
		"mlp": {
			{0, 0, 0, logistic(0.75*math.Tanh(0.6) - 3.5*math.Tanh(-1.2) + 0.7)},
			{1, 0, 0, logistic(0.75*math.Tanh(2.1) - 3.5*math.Tanh(0.05) + 0.7)},
		},
		"gaussian":  {{0, 0, 0, normal(3, 2+3*(0.8*hidden+0.2), 3*(0.01+math.Exp(-1))) * normal(2.25, 0.3-1.5*hidden, 0.01+math.Exp(0.7))}},
		"uniform":   {{0, 0, 0, 1 / (6 * 0.5)}},
		"plan":      {{0, 1, -10, 0}, {1, 0, -10, 0}, {1, 1, -5, 1}, {1, 1, 3, 0.375}, {1, 4, 3.1, 0}},
		"exploring": {{0, 0, 0, 0.8*0.25 + 0.1}, {1, 0, 0, 1}},
		"tilted":    {{0, 0, 0, logistic(1.5 - math.Log(7))}, {1, 0, 0, logistic(-4 - math.Log(7))}},
		"mixture":   {{0, 0, 0, 0.3*0.125 + 0.7*0.3}, {1, 0, 0, 0.3*0.125 + 0.7}},
	}
	if files := must.Get(filepath.Glob(storedPolicies + "/*.json")); len(files) != len(cases) {
		t.Errorf("there are %d files for %d cases", len(files), len(cases))
	}
	for name, points := range cases {
		path := filepath.Join(storedPolicies, name+".json")
		p, err := policy.Load(path)
		if err != nil {
			t.Error(err)
			continue
		}
		if lost := lostValues(must.Get(os.ReadFile(path)), must.Get(policy.Marshal(p))); lost != nil {
			t.Errorf("%s has lost %v", name, lost)
		}
		tolerance := 1e-12
		if name == "linear" || name == "mlp" || name == "gaussian" { // which compute in float32
			tolerance = 1e-7
		}
		for _, at := range points {
			step := env.TimeStep{Observation: env.Observation{Index: at.state, Vector: vector}, Time: at.time, Return: at.soFar}
			log, err := p.Actor().LogProbability(&step, env.Action{Vector: action})
			if err != nil || !(math.Abs(math.Exp(log)-at.want) < tolerance) {
				t.Errorf("%s at %+v gives %v, %v", name, at, math.Exp(log), err)
			}
		}
	}
}

// The samples of version 2 are those of version 1, without their noise.
func TestStoredNoiselessPoliciesOpenWhole(t *testing.T) {
	hidden := math.Tanh(0.5*0.5 - 0.25*0.5 + 0.1)
	for name, want := range map[string]env.Action{
		"tabular": {Index: 0}, "mlp": {Index: 0}, "gaussian": {Vector: []float64{2 + 3*(0.8*hidden+0.2), 0.3 - 1.5*hidden}},
	} {
		path := "testdata/stored/v2/policies/" + name + ".json"
		p := must.Get(policy.Load(path))
		if lost := lostValues(must.Get(os.ReadFile(path)), must.Get(policy.Marshal(p))); lost != nil {
			t.Errorf("%s has lost %v", name, lost)
		}
		wantLog, tolerance := 0.0, 0.0
		if want.Vector != nil {
			wantLog, tolerance = -math.Log(2*math.Pi*3e-4*1e-4), 1e-5
		}
		step := env.TimeStep{Observation: env.Observation{Vector: []float64{2, 1}}}
		if log, err := p.Actor().LogProbability(&step, want); err != nil || !(math.Abs(log-wantLog) <= tolerance) {
			t.Errorf("%s gives %v the log-probability %v, %v; want %v", name, want, log, err, wantLog)
		}
	}
}

// resultValues returns the values of the results in a command's JSON.
func resultValues(out string) (values []float64) {
	var r struct{ Results []struct{ Value float64 } }
	must.Get(0, json.Unmarshal([]byte(out), &r))
	for _, result := range r.Results {
		values = append(values, result.Value)
	}
	return values
}

// A gamble is worth 1 more than safe, so the mean is 2 and the chance of each.
func TestStoredPoliciesServeCommands(t *testing.T) {
	flags := " --env " + storedGambles + " --measure mean --json --policy " + storedPolicies
	for name, want := range map[string]float64{"fixed": 3.25, "plan": 2.375, "mixture": 2.985} {
		if got := resultValues(mustRun(t, cli.DefaultCatalog(), "evaluate --method exact"+flags+"/"+name+".json"))[0]; math.Abs(got-want) > 1e-12 {
			t.Errorf("%s has the mean %v; want %v", name, got, want)
		}
	}
	// The tilted policy hardly tries the gamble in b, so only that in a is within reach.
	for name, goal := range map[string]float64{"tabular": 4, "mlp": 4, "tilted": 3} {
		got := resultValues(mustRun(t, cli.DefaultCatalog(), "train --episodes 4000"+flags+"/"+name+".json"))
		if learned, first := got[0], got[len(got)/2]; learned < (first+goal)/2 {
			t.Errorf("%s learned from %v to %v; want at least halfway to %v", name, first, learned, goal)
		}
	}
}

// newerFiles returns files of a later version, whose other keys are new or have other types.
func newerFiles(format string) (files []string) {
	for _, rest := range []string{
		`"version":9`,
		`"kind":7,"observation":"x","parameters":null,"sha256":{},"run":[1],"new":{"version":1},"version":40`,
	} {
		files = append(files, fmt.Sprintf(`{%s,"format":%q}`, rest, format))
	}
	return files
}

func TestANewerPolicySaysToUpgrade(t *testing.T) {
	files := newerFiles("riskgym-policy")
	inner := `{"format":"riskgym-policy","version":1,"kind":"mixture","action":{"count":2},"parameters":{"shares":[1],"parts":[` + files[1] + `]}}`
	for _, text := range append(files, inner) {
		path := filepath.Join(t.TempDir(), "policy.json")
		must.Get(0, os.WriteFile(path, []byte(text), 0o600))
		status, _, log := run(t.Context(), cli.DefaultCatalog(), "evaluate --env singlestate --policy "+path)
		if status != 2 || !strings.Contains(log, "this riskgym reads up to 3; upgrade riskgym") {
			t.Errorf("%s: status %d: %s", text, status, log)
		}
	}
}

func TestStoredPolicyWithFeatures(t *testing.T) {
	const path = "testdata/stored/v3/policies/features.json"
	p := must.Get(policy.Load(path))
	if lost := lostValues(must.Get(os.ReadFile(path)), must.Get(policy.Marshal(p))); lost != nil {
		t.Errorf("it has lost %v", lost)
	}
	if got := p.Spec().Observation.Features; len(got) != 4 || got[0].Fill != 2 || !got[0].Missing || got[1].Levels[1] != "north" || !got[2].Pooled || got[3].Kind != "date" {
		t.Errorf("its features are %+v", got)
	}
}
