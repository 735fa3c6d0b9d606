package cli_test

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// These checkpoints of version 1 are never written again. They stop each learner in each
// of its phases, on [mark] or on doors.csv, whose states each forbid one action.
// learned.json has what the release that wrote them said of each one's policy.
const storedLearners = "testdata/stored/v1/learners"

// mark shows a number from 50 to 150, and pays for an action near a fifth of it. The
// samples were trained on it, so it must not change.
type mark struct {
	stream *rng.Stream
	shown  [1]float64
}

func (*mark) Spec() env.Spec {
	return env.Spec{Observation: env.Box([]float64{0}, []float64{200}), Action: env.Box([]float64{0}, []float64{40}), Horizon: 2, Discount: 1}
}

func (e *mark) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.shown[0] = r, 50+100*r.Float64()
	step.Observation.Vector = e.shown[:]
	return nil
}

func (e *mark) Step(a env.Action, step *env.TimeStep) error {
	step.Reward = -math.Abs(a.Vector[0] - e.shown[0]/5)
	return e.Reset(e.stream, step)
}

func withMark(catalog cli.Catalog) cli.Catalog {
	catalog.Envs = append(catalog.Envs, cli.EnvEntry{Entry: cli.Entry{Name: "mark"}, New: func(cli.Values) (env.Factory, error) {
		return func(context.Context) (env.Env, error) { return new(mark), nil }, nil
	}})
	return catalog
}

// probe returns a policy's probabilities or densities at a few steps of either problem.
func probe(p policy.Policy) (chances []float64) {
	for _, step := range []env.TimeStep{
		{Observation: env.Observation{Index: 0, Vector: []float64{80}}, Allowed: []bool{true, false, true}},
		{Observation: env.Observation{Index: 1, Vector: []float64{100}}, Allowed: []bool{true, true, false}, Time: 1, Return: 1},
		{Observation: env.Observation{Index: 1, Vector: []float64{130}}, Allowed: []bool{true, true, false}, Time: 1, Return: -10},
	} {
		if p.Spec().Action.Count == 0 {
			step.Allowed = nil
		}
		gamble := env.Action{Vector: []float64{step.Observation.Vector[0] / 5}}
		chances = append(chances, math.Exp(must.Get(p.Actor().LogProbability(&step, gamble))))
	}
	return chances
}

// This is all that a release with another learner owes to a checkpoint: it starts from
// the policy that was learned, runs out the budget, and ends with a good policy.
func TestStoredLearnersGoOnFromTheirPolicies(t *testing.T) {
	var cases map[string]struct {
		Spent   int
		Mean    float64   // of 20,000 returns
		Chances []float64 // from [probe]
	}
	must.Get(0, json.Unmarshal(must.Get(os.ReadFile(storedLearners+"/learned.json")), &cases))
	if files := must.Get(filepath.Glob(storedLearners + "/*.gz")); len(files) != len(cases) {
		t.Errorf("there are %d files for %d cases", len(files), len(cases))
	}
	for name, want := range cases {
		t.Run(name, func(t *testing.T) {
			file := must.Get(os.Open(filepath.Join(storedLearners, name+".json.gz")))
			defer file.Close()
			saved, agent := enterRun(t, storedLearners, must.Get(io.ReadAll(must.Get(gzip.NewReader(file))))), new(watched)
			catalog := withMark(agent.catalog())
			var result struct{ Resumed, Episodes int }
			must.Get(0, json.Unmarshal([]byte(mustRun(t, catalog, "train --resume --out run --eval-episodes 500 --json")), &result))
			if result.Resumed != want.Spent || result.Episodes > saved.Episodes || result.Episodes < saved.Episodes*9/10 {
				t.Errorf("got %+v; want from episode %d to about %d", result, want.Spent, saved.Episodes)
			}
			near := func(a, b float64) bool { return math.Abs(a-b) < 1e-5*max(b, 1) }
			if got := probe(agent.first); !slices.EqualFunc(got, want.Chances, near) {
				t.Errorf("it went on from a policy with the chances %v; want %v", got, want.Chances)
			}
			if got := probe(must.Get(policy.Load("run/policy.json"))); want.Spent == saved.Episodes && !slices.EqualFunc(got, want.Chances, near) {
				t.Errorf("the finished run now has the chances %v; want %v", got, want.Chances)
			}

			// An untrained policy and the best one have these means.
			problem, untrained, best := "tabular:doors.csv,start=a,horizon=2", -0.6, 2.0
			if agent.first.Spec().Action.Count == 0 {
				problem, untrained, best = "mark", -18.2, 0
			}
			got := resultValues(mustRun(t, catalog, "evaluate --measure mean --episodes 2000 --json --policy run --env "+problem))[0]
			if got < (untrained+best)/2 {
				t.Errorf("the mean went from %v to %v; want at least halfway from %v to %v", want.Mean, got, untrained, best)
			}
		})
	}
}
