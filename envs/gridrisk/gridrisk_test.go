package gridrisk_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/internal/modeltest"
)

func Example() {
	config := gridrisk.DefaultConfig()
	config.Map = "S~G\n..."
	factory, err := gridrisk.New(config)
	if err != nil {
		log.Fatal(err)
	}
	e, err := factory(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.Spec().Observation)
	// Output: Discrete(6)+Box(2)
}

func newFactory(t testing.TB, config gridrisk.Config) env.Factory {
	t.Helper()
	factory, err := gridrisk.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return factory
}

func build(t testing.TB, config gridrisk.Config) env.Model {
	t.Helper()
	return modeltest.Make(t, newFactory(t, config))
}

func TestStepAgreesWithModel(t *testing.T) {
	modeltest.Check(t, newFactory(t, gridrisk.DefaultConfig()), 200_000)
	modeltest.Check(t, newFactory(t, gridrisk.Config{Map: "S~X\n#.G", Slip: 0.4, Hazard: 0.3, Horizon: 4}), 200_000)
	modeltest.Check(t, newFactory(t, gridrisk.Config{Map: "S~G", Slip: 1, Hazard: 1, Horizon: 1}), 1000)
}

func TestRules(t *testing.T) {
	m := build(t, gridrisk.Config{Map: "#X.\nS~G", Hazard: 0.25, Horizon: 9})
	type outcomes = []env.Transition
	onHazard := outcomes{{Next: 4, Probability: 0.25, Reward: -51, Terminated: true}, {Next: 4, Probability: 0.75, Reward: -1}}
	for name, c := range map[string]struct {
		state, action int
		want          outcomes
	}{
		"wall":           {3, gridrisk.Up, outcomes{{Next: 3, Probability: 1, Reward: -1}}},
		"edge":           {3, gridrisk.Left, outcomes{{Next: 3, Probability: 1, Reward: -1}}},
		"hazard":         {3, gridrisk.Right, onHazard},
		"held on hazard": {4, gridrisk.Down, onHazard},
		"pit":            {4, gridrisk.Up, outcomes{{Next: 1, Probability: 1, Reward: -51, Terminated: true}}},
		"goal":           {4, gridrisk.Right, outcomes{{Next: 5, Probability: 1, Reward: 19, Terminated: true}}},
	} {
		if got := m.Transitions(0, c.state, c.action); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
	var step env.TimeStep
	if m.Observe(0, 4, &step); !slices.Equal(step.Observation.Vector, []float64{1, 0}) || step.Allowed != nil {
		t.Errorf("the middle of the bottom row looks like %+v", step)
	}
}

func TestReadMap(t *testing.T) {
	path := filepath.Join(t.TempDir(), "map.txt")
	read := func(text string) (string, error) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return gridrisk.ReadMap(path)
	}
	text, err := read("\uFEFF\r\n  S.# \r\n  ~XG\r\n\r\n")
	if err != nil {
		t.Fatal(err)
	}
	rows := build(t, gridrisk.Config{Map: text, Horizon: 1}).(interface{ Grid() []string }).Grid()
	if !slices.Equal(rows, []string{"S.#", "~XG"}) {
		t.Errorf("the rows are %q", rows)
	}
	for text, want := range map[string]string{
		"\nS.G\n.é.": `line 3, column 2: 'é' is not a cell`,
		"S.G\n..":    "line 2, column 3: the row has 2 cells",
		"S.G\n\n...": "line 2, column 1: the row has 0 cells",
		"S.G\n..S":   "line 2, column 3: a second S",
		"..G":        "no start",
		"S..":        "no goal",
		" \n":        "empty",
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%q: got %v, want the path and %q", text, err, want)
		}
	}
}

func TestBadConfig(t *testing.T) {
	for want, config := range map[string]gridrisk.Config{
		"slip is 2":    {Map: "SG", Slip: 2, Horizon: 1},
		"hazard is -1": {Map: "SG", Hazard: -1, Horizon: 1},
		"horizon is 0": {Map: "SG"},
		"column 2":     {Map: "S?G", Horizon: 1},
	} {
		if _, err := gridrisk.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkStep(b *testing.B) { modeltest.Benchmark(b, build(b, gridrisk.DefaultConfig()), 4) }
