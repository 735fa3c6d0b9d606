package policy_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// maker draws problems and policies.
type maker struct{ *rng.Stream }

func (m maker) coin() bool { return m.IntN(2) == 0 }

func (m maker) problem() env.Spec {
	spec := problem(1+m.IntN(4), 1+m.IntN(4))
	if m.coin() {
		spec.Observation.Labels = []string{"é", `"`, "<a,b>", "=1"}[:spec.Observation.Count]
	}
	if m.coin() {
		spec.Observation.Low, spec.Observation.High = []float64{math.Inf(-1), -0.1}, []float64{1e300, math.Inf(1)}
	}
	if m.IntN(3) == 0 {
		spec.Action = env.Box([]float64{-m.Float64(), 2}, []float64{m.Float64(), 2})
	}
	return spec
}

// step returns a step that fits the spaces.
func (m maker) step(observation, action env.Space) env.TimeStep {
	step := env.TimeStep{Time: m.IntN(7), Return: 3 * m.NormFloat64()}
	step.Observation.Index = m.IntN(max(observation.Count, 1))
	for range observation.Dim() {
		step.Observation.Vector = append(step.Observation.Vector, m.NormFloat64())
	}
	if action.Count > 0 && m.coin() {
		step.Allowed = slices.Repeat([]bool{true}, action.Count)
		step.Allowed[m.IntN(action.Count)] = action.Count == 1
	}
	return step
}

func (m maker) shares(n int) []float64 {
	shares, sum := make([]float64, n), 0.0
	for i := range shares {
		shares[i] = math.Exp(5 * m.NormFloat64())
		sum += shares[i]
	}
	for i := range shares {
		shares[i] /= sum
	}
	return shares
}

func (m maker) trainable(spec env.Spec) (p policy.Trainable) {
	switch kind := m.IntN(3); {
	case kind == 0 && spec.Action.Count > 0:
		p = must.Get(policy.NewTabular(spec, policy.TabularConfig{Time: m.coin(), ReturnBins: m.IntN(4)}))
	case kind == 1:
		p = must.Get(policy.NewLinear(spec, policy.LinearConfig{Time: m.coin(), Return: m.coin()}))
	default:
		p = must.Get(policy.NewMLP(spec, policy.MLPConfig{Hidden: []int{1 + m.IntN(3), 2}[:1+m.IntN(2)], Time: m.coin(), Return: m.coin()}))
	}
	if m.coin() {
		var batch env.Trajectories
		for range 20 {
			step := m.step(spec.Observation, env.Space{})
			batch.Add(&step, env.Action{}, true)
		}
		p = must.Get(policy.Calibrate(p, &batch))
	}
	parameters := p.Parameters()
	for i := range parameters {
		parameters[i] = m.NormFloat64() * []float64{0, 1, 1, 1, 30, 1e-310}[m.IntN(6)]
	}
	return must.Get(p.WithParameters(parameters))
}

func (m maker) plan(spec env.Spec) policy.Policy {
	var rules []policy.PlanRule
	for i := range 3 * spec.Observation.Count {
		rule, soFar := policy.PlanRule{Observation: i / 3, Time: i % 3 * 2}, -3.0
		for range m.IntN(4) {
			soFar += 0.1 + 3*m.Float64()
			choice := policy.PlanChoice{Return: soFar, Action: m.IntN(spec.Action.Count)}
			if m.coin() {
				choice.Probabilities = m.shares(spec.Action.Count)
			}
			rule.Choices = append(rule.Choices, choice)
		}
		if rule.Choices != nil {
			rules = append(rules, rule)
		}
	}
	return must.Get(policy.NewPlan(spec, rules, m.IntN(spec.Action.Count)))
}

// policy returns one of any kind, with parts to at most so many levels.
func (m maker) policy(spec env.Spec, levels int) policy.Policy {
	switch kind, discrete := m.IntN(9), spec.Action.Count > 0; {
	case kind == 0:
		return must.Get(policy.Uniform(spec))
	case kind == 1 && discrete:
		return must.Get(policy.Constant(spec, m.shares(spec.Action.Count)))
	case kind == 2 && discrete:
		return m.plan(spec)
	case kind == 3 && levels > 0:
		return must.Get(policy.NewMixture([]policy.Policy{m.policy(spec, levels-1), m.policy(spec, levels-1)}, m.shares(2)))
	case kind == 4 && levels > 0 && discrete:
		return must.Get(policy.Explore(m.policy(spec, levels-1), m.Float64()))
	case kind == 5 && levels > 0 && discrete:
		return must.Get(policy.Tilt(m.policy(spec, levels-1), m.trainable(spec)))
	case kind == 6:
		return policy.Noiseless(m.trainable(spec))
	}
	return m.trainable(spec)
}

// conduct returns all that a policy does at some steps, as text that keeps every bit.
func conduct(p policy.Policy) string {
	var text strings.Builder
	m, actor := maker{rng.New(7)}, p.Actor()
	for range 20 {
		step := m.step(p.Spec().Observation, p.Spec().Action)
		action, err := actor.Act(&step, m.Stream)
		if fmt.Fprintln(&text, action, err); err != nil {
			continue
		}
		log, err := actor.LogProbability(&step, action)
		fmt.Fprintln(&text, log, err)
		if _, ok := actor.(policy.Chooser); ok {
			list, err := probabilities(p, step)
			fmt.Fprintln(&text, list, err)
		}
	}
	return text.String()
}

// checkReload saves and loads a policy, and returns its file.
func checkReload(t *testing.T, p policy.Policy) []byte {
	t.Helper()
	data := must.Get(policy.Marshal(p))
	loaded, err := policy.Unmarshal(data)
	switch {
	case err != nil:
		t.Fatalf("%s does not load: %v", data, err)
	case !bytes.Equal(must.Get(policy.Marshal(loaded)), data):
		t.Fatalf("%s is saved again as %s", data, must.Get(policy.Marshal(loaded)))
	case reflect.TypeOf(loaded) != reflect.TypeOf(p) || fmt.Sprint(loaded.Spec()) != fmt.Sprint(p.Spec()):
		t.Fatalf("%s loads as a %T for %+v", data, loaded, loaded.Spec())
	case conduct(loaded) != conduct(p):
		t.Fatalf("%s did\n%s\nand once loaded does\n%s", data, conduct(p), conduct(loaded))
	}
	return data
}

func TestSavingAndLoadingChangesNothing(t *testing.T) {
	kinds := map[string]int{}
	for seed := range uint64(600) {
		m := maker{rng.New(seed)}
		spec := m.problem()
		data := checkReload(t, m.policy(spec, 3))
		if err := policy.Check(must.Get(policy.Unmarshal(data)), spec); err != nil {
			t.Fatalf("%s: %v", data, err)
		}
		kinds[strings.Split(string(data), `"`)[9]]++
	}
	if len(kinds) != 9 {
		t.Errorf("the kinds were %v; want all 9", kinds)
	}
}

func FuzzUnmarshal(f *testing.F) {
	for seed := range uint64(60) {
		m := maker{rng.New(seed)}
		f.Add(must.Get(policy.Marshal(m.policy(m.problem(), 1))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := policy.Unmarshal(data)
		if err != nil || p.Spec().Action.Count > 1000 {
			return
		}
		checkReload(t, p)
		step := maker{rng.New(1)}.step(p.Spec().Observation, p.Spec().Action)
		a, err := p.Actor().Act(&step, rng.New(1))
		if err != nil {
			return
		}
		if a.Index >= max(p.Spec().Action.Count, 1) || !step.Allows(a.Index) || len(a.Vector) != p.Spec().Action.Dim() || slices.ContainsFunc(a.Vector, math.IsNaN) {
			t.Fatalf("%+v is no action of %v", a, p.Spec().Action)
		}
		if _, ok := p.Actor().(policy.Chooser); ok {
			sum := 0.0
			for _, probability := range must.Get(probabilities(p, step)) {
				sum += probability
			}
			if !(math.Abs(sum-1) < 1e-9) {
				t.Errorf("the probabilities sum to %v", sum)
			}
		}
	})
}

func TestLimitsOfFiles(t *testing.T) {
	const head = `{"format":"riskgym-policy","version":1,"action":{"count":2},`
	coin := head + `"kind":"fixed","parameters":{"probabilities":[[0.5,0.5]]}}`
	mixture := func(part string, n int) string {
		share := fmt.Sprint(",", 1/float64(n))
		return head + `"observation":{"count":6000000},"kind":"mixture","parameters":{"shares":[` +
			strings.Repeat(share, n)[1:] + `],"parts":[` + strings.Repeat(","+part, n)[1:] + `]}}`
	}
	nested := func(levels int) string {
		text := coin
		for range levels {
			text = mixture(text, 1)
		}
		return text
	}
	deepest := must.Get(policy.Unmarshal([]byte(nested(8))))
	must.Get(policy.Unmarshal([]byte(mixture(coin, 1000))))
	_, err := policy.Explore(deepest, 0.5) // which could not be loaded
	wantError(t, err, "8 levels, which is the limit")

	plan := head + `"observation":{"count":6000000},"kind":"plan","parameters":{"otherwise":0,"rules":[]}}`
	for _, c := range [][2]string{
		{nested(9), "8 levels, which is the limit"},
		{nested(1000), "8 levels, which is the limit"},
		{mixture(coin, 1001), "1000 parts, which is the limit"},
		{mixture(mixture(coin, 40), 40), "1000 parts, which is the limit"},
		{mixture(plan, 1000), "in all, and the limit is 10000000"},
		{strings.Replace(plan, "6000000", "10000001", 1), "the limit is 10000000"},
		{strings.Replace(coin, "0.5", strings.Repeat("0,", 10_000_000)+"0", 1), "values, and the limit is 10000000"},
	} {
		_, err := policy.Unmarshal([]byte(c[0]))
		wantError(t, err, c[1])
	}
}

func TestTooLargeAFileIsNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.json")
	must.Get(0, errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, 128<<20+1)))
	_, err := policy.Load(path)
	wantError(t, err, "the limit is 128 MiB")
}

func TestFilesAsWindowsSavesThem(t *testing.T) {
	spec := problem(1, 2)
	spec.Action.Labels = []string{"café", "tea"}
	want := must.Get(policy.Marshal(must.Get(policy.Constant(spec, []float64{0.25, 0.75}))))
	text := strings.ReplaceAll(string(want), ",", ",\r\n")
	for _, e := range []encoding.Encoding{unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), charmap.Windows1252} {
		path := filepath.Join(t.TempDir(), "policy.json")
		must.Get(0, os.WriteFile(path, must.Get(e.NewEncoder().Bytes([]byte(text))), 0o600))
		if got := must.Get(policy.Marshal(must.Get(policy.Load(path)))); !bytes.Equal(got, want) {
			t.Errorf("%v: got %s, want %s", e, got, want)
		}
	}
}

func TestAVeryWideTableHasAGradient(t *testing.T) {
	const actions = 400_000
	var batch env.Trajectories
	batch.Add(&env.TimeStep{}, env.Action{Index: 3}, false)
	p := must.Get(policy.NewTabular(problem(1, actions), policy.TabularConfig{}))
	if g := must.Get(p.Gradient(&batch, []float64{1})); math.Abs(g[3]-(1-1.0/actions)) > 1e-12 || math.Abs(g[0]+1.0/actions) > 1e-12 {
		t.Errorf("the gradient begins %v; want 1 for the action, less 1/%d for each", g[:4], actions)
	}
}
