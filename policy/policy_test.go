package policy_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

func problem(states, actions int) env.Spec {
	return env.Spec{Observation: env.Discrete(states), Action: env.Discrete(actions), Horizon: 5, Discount: 1}
}

func table(states int, logits ...float64) policy.Trainable {
	return must.Get(must.Get(policy.NewTabular(problem(states, len(logits)/states), policy.TabularConfig{})).WithParameters(logits))
}

func probabilities(p policy.Policy, step env.TimeStep) ([]float64, error) {
	into := make([]float64, p.Spec().Action.Count)
	return into, p.Actor().(policy.Chooser).Probabilities(&step, into)
}

func at(index int) env.TimeStep { return env.TimeStep{Observation: env.Observation{Index: index}} }

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestMaskRemovesAHugeLogit(t *testing.T) {
	got := must.Get(probabilities(table(1, 1000, 0, 0), env.TimeStep{Allowed: []bool{false, true, true}}))
	if !slices.Equal(got, []float64{0, 0.5, 0.5}) {
		t.Errorf("got %v", got)
	}
}

func TestGradientOfFarApartRows(t *testing.T) {
	var batch env.Trajectories
	for state := range 2 {
		step := at(state)
		batch.Add(&step, env.Action{Index: 1}, false)
	}
	got := must.Get(table(2, 800, 0, -800, -801).Gradient(&batch, []float64{1, 1}))
	first := 1 / (1 + math.Exp(-1))
	if want := []float64{-1, 1, -first, first}; !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// randomSteps draws steps of the problem, half of them masked, on which p acts.
func randomSteps(spec env.Spec, p policy.Policy, n int, r *rng.Stream) (*env.Trajectories, []float64) {
	batch, weights, actor := new(env.Trajectories), make([]float64, n), p.Actor()
	for i := range n {
		step := env.TimeStep{Time: r.IntN(spec.Horizon), Return: r.NormFloat64()}
		step.Observation.Index = r.IntN(spec.Observation.Count)
		for range spec.Observation.Dim() {
			step.Observation.Vector = append(step.Observation.Vector, 3*r.NormFloat64())
		}
		if count := spec.Action.Count; count > 1 && r.IntN(2) == 0 {
			step.Allowed = slices.Repeat([]bool{true}, count)
			step.Allowed[r.IntN(count)] = false
		}
		batch.Add(&step, must.Get(actor.Act(&step, r)), spec.Observation.Dim() > 0)
		batch.End(&step)
		weights[i] = r.NormFloat64()
	}
	return batch, weights
}

func randomize(p policy.Trainable, r *rng.Stream) policy.Trainable {
	parameters := p.Parameters()
	for i := range parameters {
		parameters[i] = 0.5 * r.NormFloat64()
	}
	return must.Get(p.WithParameters(parameters))
}

// checkGradient compares gorgonia's gradient with differences of the plain Go
// log-probabilities that sampling uses.
func checkGradient(t *testing.T, p policy.Trainable, batch *env.Trajectories, weights []float64) {
	t.Helper()
	want := fd.Gradient(nil, func(parameters []float64) float64 {
		return floats.Dot(weights, must.Get(policy.LogProbabilities(must.Get(p.WithParameters(parameters)), batch)))
	}, p.Parameters(), &fd.Settings{Formula: fd.Central, Step: 1e-5})
	for range 2 { // the second run reuses the tape
		if got := must.Get(p.Gradient(batch, weights)); !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("the gradient is %g from finite differences", floats.Distance(got, want, math.Inf(1)))
		}
	}
}

func TestTabularGradientMatchesFiniteDifferences(t *testing.T) {
	var group sync.WaitGroup
	for _, c := range []struct{ states, actions, steps int }{{1, 1, 5}, {1, 2, 5}, {7, 3, 200}, {330, 3, 2500}} {
		group.Go(func() {
			spec, r := problem(c.states, c.actions), rng.New(1)
			p := randomize(must.Get(policy.NewTabular(spec, policy.TabularConfig{})), r)
			batch, weights := randomSteps(spec, p, c.steps, r)
			checkGradient(t, p, batch, weights)
		})
	}
	group.Wait()
}

func TestActFollowsTheSoftmax(t *testing.T) {
	const n = 60_000
	actor, r, counts := table(1, 0, math.Log(2), math.Log(3)).Actor(), rng.New(1), make([]float64, 3)
	for range n {
		counts[must.Get(actor.Act(&env.TimeStep{}, r)).Index]++
	}
	for a, count := range counts {
		if p := float64(a+1) / 6; math.Abs(count-n*p) > 4*math.Sqrt(n*p*(1-p)) {
			t.Errorf("action %d was taken %v times in %d, want a share of %v", a, count, n, p)
		}
	}
}

func TestTypedProbabilities(t *testing.T) {
	_, err := policy.Constant(problem(1, 4), []float64{0.003, 0.097, 0.12, 0.80})
	wantError(t, err, "1.02")
	got := must.Get(probabilities(must.Get(policy.Constant(problem(1, 3), []float64{0.333, 0.333, 0.333})), at(0)))
	if !floats.EqualApprox(got, []float64{1. / 3, 1. / 3, 1. / 3}, 1e-15) {
		t.Errorf("thirds became %v", got)
	}
}

func TestCheckGivesBothShapes(t *testing.T) {
	wantError(t, policy.Check(table(2, 0, 0, 0, 0), problem(5, 3)),
		"observations Discrete(2) and actions Discrete(2), but the problem has observations Discrete(5) and actions Discrete(3)")
	named := problem(2, 2)
	named.Action.Labels = []string{"buy", "sell"}
	wantError(t, policy.Check(table(2, 0, 0, 0, 0), named), `action "0" where the problem has "buy"`)
}

func write(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestReadTable(t *testing.T) {
	spec := problem(3, 2)
	spec.Action.Labels = []string{"buy", "sell"}
	p := must.Get(policy.ReadTable(write(t, "p.csv", "State;Action;Probability\n1.0;sell;0,75\n1;buy;25%\n0;sell;1\n"), spec))
	if got := append(must.Get(probabilities(p, at(0))), must.Get(probabilities(p, at(1)))...); !slices.Equal(got, []float64{0, 1, 0.25, 0.75}) {
		t.Errorf("got %v", got)
	}
	_, err := probabilities(p, at(2))
	wantError(t, err, `no action for state "2"`)
	for rows, want := range map[string]string{
		"0,hold,1":             `row 2: the problem has no action "hold"`,
		"7,buy,1":              `row 2: the problem has no state "7"`,
		"0,buy,0.5":            "0.5",
		"0,buy,0.5\n0,buy,0.5": "also in row 2",
		"0,buy,-1":             "row 2: probability is -1",
	} {
		_, err := policy.ReadTable(write(t, "p.csv", "state,action,probability\n"+rows), spec)
		wantError(t, err, want)
	}
}

// checkRoundTrip saves and loads p, and compares what both do on random steps.
func checkRoundTrip(t *testing.T, spec env.Spec, p policy.Policy) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "policy.json")
	if err := policy.Save(path, p); err != nil {
		t.Fatal(err)
	}
	loaded := must.Get(policy.Load(path))
	batch, _ := randomSteps(spec, p, 100, rng.New(2))
	if !slices.Equal(must.Get(policy.LogProbabilities(p, batch)), must.Get(policy.LogProbabilities(loaded, batch))) {
		t.Error("the loaded policy acts differently")
	}
	if !slices.Equal(must.Get(policy.Marshal(loaded)), must.Get(os.ReadFile(path))) {
		t.Error("the loaded policy saves differently")
	}
}

func TestSaveAndLoad(t *testing.T) {
	spec := problem(3, 3)
	spec.Observation.Labels = []string{"a", "<b>", "=c"}
	checkRoundTrip(t, spec, randomize(must.Get(policy.NewTabular(spec, policy.TabularConfig{})), rng.New(1)))
	checkRoundTrip(t, spec, must.Get(policy.Uniform(spec)))
}

func TestBadFiles(t *testing.T) {
	good := string(must.Get(policy.Marshal(table(1, 1, 2))))
	for _, c := range []struct{ old, new, want string }{
		{`"version":1`, `"version":4`, "upgrade riskgym"},
		{`"tabular"`, `"fixed","noiseless":true`, "can be noiseless"},
		{`"riskgym-policy"`, `"other"`, "not a policy file"},
		{`"tabular"`, `"tree"`, `unknown kind of policy "tree"`},
		{`[[1,2]]`, `[[1]]`, "has 1 numbers"},
		{`[[1,2]]`, `[[1,null]]`, "null"},
		{`[[1,2]]}}`, `[[1,`, "not a whole policy file"},
		{`"count":1`, `"count":9000000000`, "the limit is"},
	} {
		_, err := policy.Unmarshal([]byte(strings.Replace(good, c.old, c.new, 1)))
		wantError(t, err, c.want)
	}
}

// Training leaves logits this far apart, and a mask may then forbid the likely action.
func TestAMaskRevivesActionsOfProbabilityZero(t *testing.T) {
	p, into := table(1, 0, -1000, -1000+math.Log(3)), make([]float64, 3)
	err := p.Actor().(policy.Chooser).Probabilities(&env.TimeStep{Allowed: []bool{false, true, true}}, into)
	if err != nil || math.Abs(into[1]-0.25) > 1e-9 || math.Abs(into[2]-0.75) > 1e-9 {
		t.Errorf("got %v, %v; want 0, 0.25 and 0.75", into, err)
	}
}
