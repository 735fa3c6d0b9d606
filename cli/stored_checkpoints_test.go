package cli_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// The files here are of format version 1, which every release must resume. Never
// edit or replace them: a later version gets a folder of its own.
const storedCheckpoints = "testdata/stored/v1/checkpoints"

// storedRun is what a checkpoint's file says, read without package agents.
type storedRun struct {
	Episodes int
	Position int64
	Agent    json.RawMessage
	Curve    []struct {
		Iteration, Episodes, Steps int
		Objective, Mean            float64
	}
}

// enterStoredRun moves to a copy of the samples, with the named one in the folder run.
func enterStoredRun(t *testing.T, name string) storedRun {
	return enterRun(t, storedCheckpoints, must.Get(os.ReadFile(filepath.Join(storedCheckpoints, name+".json"))))
}

// enterRun moves to a copy of a folder, and puts a checkpoint in the folder run there.
func enterRun(t *testing.T, folder string, data []byte) storedRun {
	dir := t.TempDir()
	must.Get(0, os.CopyFS(dir, os.DirFS(folder)))
	t.Chdir(dir)
	must.Get(0, os.Mkdir("run", 0o700))
	must.Get(0, os.WriteFile("run/checkpoint.json", data, 0o600))
	var file struct{ Run storedRun }
	must.Get(0, json.Unmarshal(data, &file))
	return file.Run
}

// watched notes how a run reaches its agent.
type watched struct {
	agents.Agent
	agents.Resumable

	restored []byte        // the state, once it was restored
	first    policy.Policy // the policy then
	spent    int           // at the first iteration
	position int64
}

func (w *watched) Restore(state []byte) (err error) {
	if err = w.Resumable.Restore(state); err == nil {
		w.first = w.Policy()
		w.restored, err = w.State()
	}
	return err
}

func (w *watched) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	if w.spent == 0 {
		w.spent, w.position = budget.Spent, runner.Position()
	}
	return w.Agent.Learn(ctx, runner, budget)
}

func (w *watched) catalog() cli.Catalog {
	catalog := cli.DefaultCatalog()
	for i, entry := range catalog.Agents {
		catalog.Agents[i].New = func(v cli.Values, in cli.AgentInput) (_ agents.Agent, err error) {
			w.Agent, err = entry.New(v, in)
			w.Resumable, _ = w.Agent.(agents.Resumable)
			return w, err
		}
	}
	return catalog
}

// A later release may learn otherwise, so a run need only get halfway from its
// first policy to the best. All but the network are on [storedGambles], where two
// gambles have the best mean, and two safe steps the best CVaR and, within 1e-4, CPT.
func TestStoredCheckpointsResume(t *testing.T) {
	cases := map[string]struct {
		spent int
		best  float64
	}{
		"pgcpt":          {14_400, math.Pow(2, 0.88)},
		"pgcpt-finished": {20_000, math.Pow(2, 0.88)},
		"pgcpt-spsa":     {3280, 4},
		"pncpt":          {3000, 2},
		"pncpt-network":  {200, 50},
		"pncpt-spsa":     {4590, 4},
		"mps":            {3352, 2},
		"mps-paper":      {5650, 4},
		"planner":        {122, 2},
	}
	if files := must.Get(filepath.Glob(storedCheckpoints + "/*.json")); len(files) != len(cases) {
		t.Errorf("there are %d files for %d cases", len(files), len(cases))
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			saved, agent := enterStoredRun(t, name), new(watched)
			out := mustRun(t, agent.catalog(), "train --resume --out run --json")
			var result struct{ Resumed, Episodes, Seed int }
			must.Get(0, json.Unmarshal([]byte(out), &result))
			if result.Seed != 7 || result.Resumed != c.spent || result.Episodes > saved.Episodes || result.Episodes < saved.Episodes*9/10 {
				t.Errorf("got %+v; want seed 7, from episode %d to about %d", result, c.spent, saved.Episodes)
			}
			if name == "pncpt-network" { // Its critic and its optimiser were another learner's.
				var old struct {
					Main struct{ Policy json.RawMessage }
				}
				must.Get(0, json.Unmarshal(saved.Agent, &old))
				saved.Agent = old.Main.Policy
			}
			if lost := lostValues(saved.Agent, agent.restored); lost != nil {
				t.Errorf("the agent has lost %v", lost)
			}
			if c.spent < saved.Episodes && (agent.spent != c.spent || agent.position != saved.Position) {
				t.Errorf("learning went on after %d episodes, at %d; want %d and %d", agent.spent, agent.position, c.spent, saved.Position)
			}
			rows := strings.Split(string(must.Get(os.ReadFile("run/metrics.csv"))), "\n")[1:]
			for i, p := range saved.Curve {
				if want := fmt.Sprintf("%d,%d,%d,%v,%v", p.Iteration, p.Episodes, p.Steps, p.Objective, p.Mean); !strings.HasPrefix(rows[i], want) {
					t.Errorf("metrics.csv has the row %s; want %s", rows[i], want)
				}
			}
			values := resultValues(out)
			if learned, first := values[0], values[len(values)/2]; learned < (first+c.best)/2 {
				t.Errorf("it learned from %v to %v, and the best is %v", first, learned, c.best)
			}
		})
	}
}

// laterCatalog is that of a release in which every entry has one more option, and
// options have another order and, some of them, other defaults.
func laterCatalog() cli.Catalog {
	catalog := cli.DefaultCatalog()
	change := func(e *cli.Entry) {
		e.Options = append(slices.Clone(e.Options), cli.IntOption("later", 3, "a new option"))
		slices.Reverse(e.Options[1:])
		for i, o := range e.Options {
			if o.Key == "step" || o.Key == "entropy" {
				e.Options[i].Default = "0.7"
			}
		}
	}
	for i := range catalog.Envs {
		change(&catalog.Envs[i].Entry)
	}
	for i := range catalog.Agents {
		change(&catalog.Agents[i].Entry)
	}
	for i := range catalog.Measures {
		change(&catalog.Measures[i].Entry)
	}
	for i := range catalog.Policies {
		change(&catalog.Policies[i].Entry)
	}
	return catalog
}

func TestALaterReleaseWithOtherOptionsResumes(t *testing.T) {
	for _, name := range []string{"pgcpt", "pgcpt-spsa"} {
		t.Run(name, func(t *testing.T) {
			enterStoredRun(t, name)
			must.Get(0, os.CopyFS("today", os.DirFS("run")))
			mustRun(t, cli.DefaultCatalog(), "train --resume --out today")
			const problem = " --env tabular:gambles.csv,start=a,horizon=2"
			if status, _, log := run(t.Context(), laterCatalog(), "train --resume --out run"+problem+",later=4"); status != 2 || !strings.Contains(log, "later=4") {
				t.Errorf("a new option away from its default gave status %d: %s", status, log)
			}
			mustRun(t, laterCatalog(), "train --resume --out run"+problem)
			if filesIn(t, "run")["policy.json"] != filesIn(t, "today")["policy.json"] {
				t.Error("the saved options did not hold: the policy differs")
			}
			// The checkpoint now names an option that this release lacks.
			if status, _, log := run(t.Context(), cli.DefaultCatalog(), "train --resume --out run"); status != 2 || !strings.Contains(log, "upgrade riskgym") {
				t.Errorf("going back gave status %d: %s", status, log)
			}
		})
	}
}

func TestANewerCheckpointSaysToUpgrade(t *testing.T) {
	for _, text := range newerFiles("riskgym-checkpoint") {
		dir := t.TempDir()
		must.Get(0, os.WriteFile(filepath.Join(dir, "checkpoint.json"), []byte(text), 0o600))
		status, _, log := run(t.Context(), cli.DefaultCatalog(), "train --resume --out "+dir)
		if status != 2 || !strings.HasSuffix(log, "this riskgym reads up to 2; upgrade riskgym\n") || filesIn(t, dir)["checkpoint.json"] != text {
			t.Errorf("%s: status %d: %s", text, status, log)
		}
	}
}
