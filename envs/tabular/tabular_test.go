package tabular_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/modeltest"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

func Example() {
	table, err := tabular.ReadTable("testdata/pump.csv")
	if err != nil {
		log.Fatal(err)
	}
	factory, err := tabular.New(tabular.Config{Table: table, Start: "new", Horizon: 52, Discount: 1})
	if err != nil {
		log.Fatal(err)
	}
	e, err := factory(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.Spec().Observation.Labels, e.Spec().Action.Labels)
	// Output: [new worn wrecked] [run service]
}

const header = "state,action,next_state,probability,reward\n"

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(path string, config tabular.Config) (factory env.Factory, err error) {
	if config.Table, err = tabular.ReadTable(path); err != nil {
		return nil, err
	}
	return tabular.New(config)
}

func newFactory(t testing.TB, path string, config tabular.Config) env.Factory {
	t.Helper()
	factory, err := open(path, config)
	if err != nil {
		t.Fatal(err)
	}
	return factory
}

func build(t testing.TB, path string, config tabular.Config) env.Model {
	t.Helper()
	return modeltest.Make(t, newFactory(t, path, config))
}

func TestMasksStartsAndTerminalStates(t *testing.T) {
	starts := write(t, "state,probability\nworn,0.25\nnew,0.75\nwrecked,0\n")
	factory := newFactory(t, "testdata/pump.csv", tabular.Config{StartFile: starts, Horizon: 6, Discount: 1})
	modeltest.Check(t, factory, 200_000)
	m := modeltest.Make(t, factory)
	if want := []env.Start{{State: 1, Probability: 0.25}, {State: 0, Probability: 0.75}}; !slices.Equal(m.Starts(), want) {
		t.Errorf("the starts are %v", m.Starts())
	}
	var step env.TimeStep
	if m.Observe(0, 0, &step); !slices.Equal(step.Allowed, []bool{true, false}) {
		t.Errorf("a new pump allows %v", step.Allowed)
	}
	if got := m.Transitions(0, 1, 0); got[0].Terminated || !got[1].Terminated {
		t.Errorf("only the state without rows should end the episode: %+v", got)
	}
}

func TestFormsOfOneTable(t *testing.T) {
	want := []env.Transition{{Next: 1, Probability: 0.5, Reward: 1.5}, {Next: 1, Probability: 0.25, Reward: -2}, {Next: 2, Probability: 0.25, Terminated: true}}
	const rows = "9,1,10,0.5,1.5\n9,1,10,0.25,-2\n10,1,9,1,0\n9,1,9000000000,0.25,0\n"
	for name, text := range map[string]string{
		"plain": header + rows,
		"ids":   "idstatefrom,idaction,idstateto,probability,reward\n" + rows,
		"spreadsheet": "\uFEFFMy model\r\nState;Action;Next State;Probability;Reward;Terminal\r\n" +
			"9;1;10;50%;1,5;FALSE\r\n9;1;10;25%;−2;FALSE\r\n\r\n10;1;9;100%;0;FALSE\r\n9;1;9000000000;25%;0;TRUE\r\n",
	} {
		m := build(t, write(t, text), tabular.DefaultConfig())
		if labels := m.Spec().Observation.Labels; !slices.Equal(labels, []string{"9", "10", "9000000000"}) {
			t.Errorf("%s: the states are %q", name, labels)
		}
		if got := m.Transitions(0, m.Starts()[0].State, 0); !slices.Equal(got, want) {
			t.Errorf("%s: got %+v", name, got)
		}
		var step env.TimeStep
		if m.Observe(0, 0, &step); step.Allowed != nil {
			t.Errorf("%s: a mask, though all actions are allowed", name)
		}
	}
}

func TestTypedThirdsAreNormalised(t *testing.T) {
	m := build(t, write(t, header+"a,x,a,0.333,1\na,x,a,0.333,2\na,x,a,0.333,3\n"), tabular.DefaultConfig())
	if got := m.Transitions(0, 0, 0); len(got) != 3 || math.Abs(got[2].Probability-1.0/3) > 1e-15 {
		t.Errorf("got %+v", got)
	}
}

func TestBadTables(t *testing.T) {
	for text, wants := range map[string][]string{
		header + "a,x,a,1,0\nb,y,a,0.003,0\nb,y,a,0.097,0\nb,y,a,0.12,0\nb,y,b,0.80,0\n": {"row 3", `state "b"`, `action "y"`, "1.02"},
		header + "a,x,a,0,0\n":                      {"row 2", "sum"},
		header + "a,x,a,-0.5,0\na,x,b,1.5,0\n":      {"row 2", "-0.5"},
		header + "a,x,a,1,NaN\n":                    {"row 2", "reward"},
		header + "a,x,,1,0\n":                       {"row 2", "next_state"},
		header:                                      {"no rows"},
		header + "b,x,a,1,0\na,x,b,1,0\n":           {"start is unclear"},
		"state,action,next_state,reward\na,x,a,0\n": {"probability"},
	} {
		_, err := open(write(t, text), tabular.DefaultConfig())
		for _, want := range append(wants, "table.csv") {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %q", text, err, want)
			}
		}
	}
}

func TestBadConfig(t *testing.T) {
	starts := func(rows string) tabular.Config {
		return tabular.Config{StartFile: write(t, "state,probability\n"+rows), Horizon: 1, Discount: 1}
	}
	for want, config := range map[string]tabular.Config{
		"horizon is 0":             {Discount: 1},
		"discount is 0":            {Horizon: 1},
		`"old" is not in`:          {Start: "old", Horizon: 1, Discount: 1},
		"it is terminal":           {Start: "wrecked", Horizon: 1, Discount: 1},
		"give one":                 {Start: "new", StartFile: "starts.csv", Horizon: 1, Discount: 1},
		`row 3: start state "old"`: starts("new,0.5\nold,0.5\n"),
		"also in row 2":            starts("new,0.5\nnew,0.5\n"),
		"0.75":                     starts("new,0.5\nworn,0.25\n"),
	} {
		if _, err := open("testdata/pump.csv", config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := tabular.New(tabular.DefaultConfig()); err == nil {
		t.Error("no table, and no error")
	}
}

// bestMean is plain backward induction.
func bestMean(m env.Model) (mean float64) {
	spec, values := m.Spec(), make([]float64, m.States())
	for time := spec.Horizon - 1; time >= 0; time-- {
		later := slices.Clone(values)
		for state := range values {
			var step env.TimeStep
			m.Observe(time, state, &step)
			values[state] = math.Inf(-1)
			for action := range spec.Action.Count {
				if !step.Allows(action) {
					continue
				}
				q := 0.0
				for _, t := range m.Transitions(time, state, action) {
					if q += t.Probability * t.Reward; !t.Terminated {
						q += t.Probability * spec.Discount * later[t.Next]
					}
				}
				values[state] = max(values[state], q)
			}
		}
	}
	for _, start := range m.Starts() {
		mean += start.Probability * values[start.State]
	}
	return mean
}

func TestPublicTablesHaveTheirKnownOptima(t *testing.T) {
	check := func(name string, config tabular.Config, want, tolerance float64) {
		factory := newFactory(t, refdata.Path(t, name+".csv"), config)
		if got := bestMean(modeltest.Make(t, factory)); math.Abs(got-want) > tolerance {
			t.Errorf("%s: the best mean is %v, want %v", name, got, want)
		}
		modeltest.Check(t, factory, 5000)
	}
	for _, c := range []struct {
		name    string
		horizon int
		want    float64
	}{
		{"frozenlake4x4", 100, 0.7441902878}, {"frozenlake8x8", 200, 0.9132201502},
		{"cliffwalking", 200, -13}, {"cliffwalking_slippery", 200, -64.7023076082},
		{"taxi", 200, 7.93}, {"taxi_rainy", 200, 3.9545745166},
	} {
		starts := refdata.Path(t, "gymnasium/"+c.name+"_start.csv")
		check("gymnasium/"+c.name, tabular.Config{StartFile: starts, Horizon: c.horizon, Discount: 1}, c.want, 1e-9)
	}
	for _, c := range []struct {
		name, start string
		want        float64
	}{
		{"machine", "1", -2.385044}, {"ruin", "5", 5.491624}, {"riverswim", "9", 58.358876},
		{"cliff", "37", -9.366962}, {"inventory1", "10", 245.017668}, {"population", "44", -13107.29499},
	} {
		check("mdps/"+c.name, tabular.Config{Start: c.start, Horizon: 300, Discount: 0.9}, c.want, 1e-5)
	}
}

func BenchmarkStep(b *testing.B) {
	modeltest.Benchmark(b, build(b, refdata.Path(b, "gymnasium/taxi_rainy.csv"), tabular.Config{Start: "1", Horizon: 200, Discount: 1}), 4)
}
