package policy_test

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

const planText = `{"format":"riskgym-policy","version":1,"kind":"plan","observation":{"count":2},"action":{"count":3},"parameters":` +
	`{"otherwise":2,"rules":[{"observation":0,"time":2,"choices":[{"action":1}]},` +
	`{"observation":0,"time":5,"choices":[{"return":-1,"action":0},{"return":1,"probabilities":[0.5,0.25,0.25]},{"return":9,"action":2}]}]}}` + "\n"

func TestPlanChooses(t *testing.T) {
	p, err := policy.Unmarshal([]byte(planText))
	if err != nil {
		t.Fatal(err)
	}
	if data, err := policy.Marshal(p); err != nil || !bytes.Equal(data, []byte(planText)) {
		t.Errorf("saved again as %s, %v", data, err)
	}
	if spec := p.Spec(); !spec.SeesTime || !spec.SeesReturn {
		t.Errorf("the spec is %+v", spec)
	}
	actor, r := p.Actor().(policy.Chooser), new(rng.Stream)
	for name, c := range map[string]struct {
		step env.TimeStep
		want []float64
	}{
		"before the first rule": {env.TimeStep{}, []float64{0, 1, 0}},
		"until the next rule":   {env.TimeStep{Time: 4}, []float64{0, 1, 0}},
		"below all returns":     {env.TimeStep{Time: 5, Return: -70}, []float64{1, 0, 0}},
		"halfway":               {env.TimeStep{Time: 5}, []float64{1, 0, 0}},
		"nearest":               {env.TimeStep{Time: 99, Return: 4.9}, []float64{0.5, 0.25, 0.25}},
		"nearest above":         {env.TimeStep{Time: 5, Return: 5.1}, []float64{0, 0, 1}},
		"unknown state":         {env.TimeStep{Observation: env.Observation{Index: 1}}, []float64{0, 0, 1}},
		"masked action":         {env.TimeStep{Allowed: []bool{false, false, true}}, []float64{0, 0, 1}},
		"masked chances":        {env.TimeStep{Time: 5, Return: 1, Allowed: []bool{false, true, true}}, []float64{0, 0.5, 0.5}},
	} {
		got := []float64{9, 9, 9}
		if err := actor.Probabilities(&c.step, got); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, c.want)
		}
		for action, want := range c.want {
			if log, err := actor.LogProbability(&c.step, env.Action{Index: action}); err != nil || log != math.Log(want) {
				t.Errorf("%s: action %d has the log-probability %v, %v", name, action, log, err)
			}
		}
		if a, err := actor.Act(&c.step, r); err != nil || c.want[a.Index] == 0 {
			t.Errorf("%s: took %v, %v", name, a, err)
		}
	}
	if _, err := actor.Act(&env.TimeStep{Allowed: make([]bool, 3)}, r); err == nil {
		t.Error("acted where nothing is allowed")
	}
}

func TestFaultyPlans(t *testing.T) {
	for _, c := range [][3]string{
		{`"otherwise":2`, `"otherwise":3`, "other states is 3"},
		{`"otherwise":2,`, ``, `"otherwise"`},
		{`"time":2`, `"time":5`, "twice"},
		{`"time":2`, `"time":-2`, "negative"},
		{`"time":2`, `"time":null`, `"time"`},
		{`"observation":0`, `"observation":2`, "outside Discrete(2)"},
		{`{"action":1}`, ``, "no action"},
		{`{"action":1}`, `{}`, "either"},
		{`"action":1}`, `"action":3}`, "outside Discrete(3)"},
		{`"return":9`, `"return":1`, "must increase"},
		{`"return":9,`, ``, `"return"`},
		{`0.25,0.25`, `0.5`, "2 probabilities"},
		{`0.25,0.25`, `0.25,0.75`, "sum to 1.5"},
	} {
		if _, err := policy.Unmarshal([]byte(strings.Replace(planText, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s for %s: got %v, want %q", c[1], c[0], err, c[2])
		}
	}
}
