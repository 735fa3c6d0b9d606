package cli_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

func mustRun(t *testing.T, catalog cli.Catalog, line string) string {
	t.Helper()
	status, out, log := run(t.Context(), catalog, line)
	if status != 0 {
		t.Fatalf("%s: status %d: %s", line, status, log)
	}
	return out
}

// filesIn returns the contents of each file in a folder.
func filesIn(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		files[entry.Name()] = string(data)
	}
	return files
}

func sameFiles(t *testing.T, dir, whole string) {
	t.Helper()
	got, want := filesIn(t, dir), filesIn(t, whole)
	if len(got) != len(want) || want["policy.json"] == "" || want["metrics.csv"] == "" || want["checkpoint.json"] == "" {
		t.Errorf("the resumed run left %d files and the unbroken one %d; want the same, with all results", len(got), len(want))
	}
	for name := range got {
		if text, ok := want[name]; !ok || got[name] != text {
			t.Errorf("%s differs from that of the unbroken run", name)
		}
	}
}

// finishLike resumes the run in dir, and wants the files of the one in whole.
func finishLike(t *testing.T, dir, whole string) {
	t.Helper()
	mustRun(t, cli.DefaultCatalog(), "train --resume --workers 3 --out "+dir)
	sameFiles(t, dir, whole)
}

// wearing fails once its steps are used up.
type wearing struct {
	env.Env
	left *atomic.Int64
}

func (w wearing) Step(a env.Action, step *env.TimeStep) error {
	if w.left.Add(-1) < 0 {
		return errors.New("worn out")
	}
	return w.Env.Step(a, step)
}

// wearingCatalog has the environment wearing, and comes with the steps that it has left.
func wearingCatalog() (cli.Catalog, *atomic.Int64) {
	coin := must.Get(singlestate.New(singlestate.Config{Rewards: []float64{0, 1}, Noise: 1}))
	var left atomic.Int64
	catalog := cli.DefaultCatalog()
	catalog.Envs = append(catalog.Envs, cli.EnvEntry{Entry: cli.Entry{Name: "wearing"}, New: func(cli.Values) (env.Factory, error) {
		return func(ctx context.Context) (env.Env, error) {
			e, err := coin(ctx)
			return wearing{e, &left}, err
		}, nil
	}})
	return catalog, &left
}

func TestResumeAfterTheEnvironmentFails(t *testing.T) {
	catalog, left := wearingCatalog()
	const flags = "train --env wearing --episodes 4000 --eval-episodes 500 --seed 9 --json --out "
	whole, dir := t.TempDir(), t.TempDir()
	left.Store(1e9)
	want := mustRun(t, catalog, flags+whole)

	left.Store(2500)
	status, _, log := run(t.Context(), catalog, flags+dir)
	if status != 1 || !regexp.MustCompile(`worn out\n.* holds 2,[34]\d\d of 4,000 episodes.*--resume`).MatchString(log) {
		t.Fatalf("status %d: %s", status, log)
	}
	left.Store(4000) // too few to start again
	got := mustRun(t, catalog, "train --resume --json --out "+dir)
	sameFiles(t, dir, whole)
	if !strings.Contains(got, `"resumed"`) {
		t.Errorf("the result does not say that it was resumed: %s", got)
	}
	ofThisRun := regexp.MustCompile(`,\s*"(seconds|out|resumed)": [^,\n]*`)
	if got, want = ofThisRun.ReplaceAllString(got, ""), ofThisRun.ReplaceAllString(want, ""); got != want {
		t.Errorf("the resumed run gave %s, and the unbroken one %s", got, want)
	}
}

func TestAnAgentThatCannotResumeStillTrains(t *testing.T) {
	catalog := cli.DefaultCatalog()
	catalog.Agents = append(catalog.Agents, cli.AgentEntry{
		Entry: cli.Entry{Name: "plain"},
		New: func(_ cli.Values, in cli.AgentInput) (agents.Agent, error) {
			agent, err := pgcpt.New(in.Policy, in.Measure, pgcpt.DefaultConfig())
			return struct{ agents.Agent }{agent}, err
		},
	})
	used := t.TempDir()
	mustRun(t, catalog, "train --episodes 1000 --out "+used)
	for dir, flag := range map[string]string{t.TempDir(): "--resume", used: "--force"} {
		status, _, log := run(t.Context(), catalog, "train --agent plain --episodes 1000 "+flag+" --out "+dir)
		files := filesIn(t, dir)
		if status != 0 || !strings.Contains(log, "no checkpoint is kept") || files["policy.json"] == "" || files["checkpoint.json"] != "" {
			t.Errorf("%s: status %d, %d files: %s", flag, status, len(files), log)
		}
	}
}
