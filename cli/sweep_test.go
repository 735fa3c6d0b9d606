package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/cli/internal/sweep"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/selection"
)

const sweptTable = "state,action,next_state,probability,reward\na,x,a,0.5,1\na,x,a,0.5,-1\na,y,a,1,0.25\n"

// sweepFiles writes pairs of a name and a text into a new folder.
func sweepFiles(t testing.TB, pairs ...string) string {
	dir := t.TempDir()
	for i := 0; i < len(pairs); i += 2 {
		writeSwept(t, filepath.Join(dir, pairs[i]), strings.ReplaceAll(pairs[i+1], "$DIR", dir))
	}
	return dir
}

func writeSwept(t testing.TB, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// wantSweep sweeps dir's s.yaml into out, and checks what it prints.
func wantSweep(t testing.TB, catalog Catalog, dir, out string, status int, pattern string, flags ...string) {
	t.Helper()
	var text strings.Builder
	got := Run(t.Context(), catalog, append([]string{"sweep", filepath.Join(dir, "s.yaml"), "--out", out}, flags...), nil, &text, &text)
	if got != status || !regexp.MustCompile(pattern).MatchString(text.String()) {
		t.Errorf("got status %d and %q; want %d and %s", got, text.String(), status, pattern)
	}
}

var sweptTimes = regexp.MustCompile(`(?m)"seconds": [^,\n]+|(,(?:true|false)),[\d.e-]+,`)

// sweptBytes returns the text of every file of a sweep, without its timings.
func sweptBytes(t *testing.T, out string) map[string]string {
	files := map[string]string{}
	if err := fs.WalkDir(os.DirFS(out), ".", func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			var data []byte
			data, err = os.ReadFile(filepath.Join(out, path))
			files[path] = sweptTimes.ReplaceAllString(string(data), "$1")
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return files
}

func TestSweepShardsAgree(t *testing.T) {
	files := []string{"m.csv", sweptTable, "first.csv", "state,probability\na,1\n", "s.yaml", `command: train
env: {tabular: {file: $DIR/m.csv, start: [a, first.csv], horizon: [2, 3]}}
episodes: 600
seeds: 1..2`}
	here, there := sweepFiles(t, files...), sweepFiles(t, files...)
	wantSweep(t, DefaultCatalog(), here, here+"/out", 0, "8 done")
	var group sync.WaitGroup
	for _, shard := range []string{"1/3", "2/3", "3/3"} {
		group.Go(func() { wantSweep(t, DefaultCatalog(), there, there+"/out", 0, "Ran [23] runs", "--shard", shard) })
	}
	group.Wait()
	whole, parts := sweptBytes(t, here+"/out"), sweptBytes(t, there+"/out")
	if len(whole) != 2*8+3 || len(parts) != len(whole) {
		t.Errorf("%d and %d files; want a result and a policy for each run, a table, a report and a lock", len(whole), len(parts))
	}
	for name, text := range whole {
		if text != parts[name] || strings.Contains(text, os.TempDir()+"/") {
			t.Errorf("%s differs in shards, or holds an absolute path:\n%.2000s\n%.2000s", name, text, parts[name])
		}
	}
}

func TestSweepReruns(t *testing.T) {
	const head = "command: evaluate\nenv: tabular:m.csv,start=a,horizon=4\npolicy: =1+1.csv\nmethod: exact\n"
	dir := sweepFiles(t, "m.csv", sweptTable, "=1+1.csv", "state,action,probability\na,y,1\n", "s.yaml", head+"measure: cvar:0.1\nepisodes: 1e3")
	again := func(pattern string) { t.Helper(); wantSweep(t, DefaultCatalog(), dir, dir+"/out", 0, pattern) }
	again("Ran 1 run, and skipped 0")
	// Four sure rewards of a quarter make 1.
	if csv := sweptBytes(t, dir+"/out")[store.TableFile]; !strings.Contains(csv, ",cvar:alpha=0.1,1,") || regexp.MustCompile(`,"?=1`).MatchString(csv) {
		t.Errorf("the table lacks the value, or has a formula:\n%s", csv)
	}
	writeSwept(t, dir+"/s.yaml", "episodes: 1000\nconfidence: 0.950\nmeasure: {cvar: {alpha: 0.10}}\nseeds: 1..2\n"+head)
	again("Ran 1 run, and skipped 1")
	records, _ := filepath.Glob(dir + "/out/runs/*/result.json")
	writeSwept(t, records[0], "{")
	again("Ran 1 run, and skipped 1")
	writeSwept(t, dir+"/m.csv", strings.Replace(sweptTable, "0.25", "0.5", 1))
	again("Ran 2 runs, and skipped 0")
}

func TestSweepKeyCoversScript(t *testing.T) {
	catalog := DefaultCatalog()
	exec := slices.IndexFunc(catalog.SelectProblems, func(e SelectEntry) bool { return e.Name == "exec" })
	catalog.SelectProblems[exec].New = func(context.Context, Values) (selection.Problem, error) { return selection.Lotteries(), nil }
	dir := sweepFiles(t, "sim.py", "1", "s.yaml", "command: select\nproblem: exec:python3 $DIR/sim.py\nbudget: 500")
	wantSweep(t, catalog, dir, dir+"/out", 0, "Ran 1 run")
	wantSweep(t, catalog, dir, dir+"/out", 0, "Ran 0 runs")
	writeSwept(t, dir+"/sim.py", "2")
	wantSweep(t, catalog, dir, dir+"/out", 0, "Ran 1 run")
}

type brokenSimulator struct{}

func (brokenSimulator) Sample(context.Context, int, uint64, []float64) error {
	return errors.New("out of order")
}

func TestSweepGoesOnAfterAFailure(t *testing.T) {
	catalog, broken := DefaultCatalog(), true
	catalog.SelectProblems = append(catalog.SelectProblems, SelectEntry{Entry: Entry{Name: "flaky"}, New: func(context.Context, Values) (selection.Problem, error) {
		p := selection.Lotteries()
		if broken {
			p.Simulator = brokenSimulator{}
		}
		return p, nil
	}})
	dir := sweepFiles(t, "s.yaml", "command: select\nproblem: [flaky, lotteries]\nbudget: 500")
	wantSweep(t, catalog, dir, dir+"/out", 1, "(?s)1 done, 1 failed.*out of order")
	broken = false
	wantSweep(t, catalog, dir, dir+"/out", 0, "(?s)Ran 1 run, and skipped 1.*2 done, 0 failed")
}

func TestSweepNamesMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"command: risk":                                                         "line 1: unknown command",
		"command: train\nepisode: 5":                                            `line 2: .*did you mean "episodes"`,
		"command: train\nout: x\nresume: true":                                  "(?s)line 2: out is not allowed.*line 3: resume is not",
		"command: evaluate\nreport: x\nsave-behavior: x":                        "(?s)line 2: report is not allowed.*line 3: save-behavior is not",
		"command: evaluate\npolicy: uniform\ndata: '-'":                         "line 3: .*standard input",
		"command: train\nenv: tabular:-":                                        "line 2: .*standard input",
		"command: train\nagent: [[pgcpt, ppo]]":                                 "line 2: train takes one agent",
		"command: train\n\npolicy: gone.json":                                   `line 3: .*no file "gone.json"`,
		"command: train\nepisodes:\n- 10\n- -1\n- x":                            "(?s)line 4: --episodes.*line 5: --episodes",
		"command: train\nmeasure:\n- cvar:0.1\n- cvar:0.10":                     "line 4: .*same as .* line 3",
		"command: train\nenv:\n gridrisk:\n  horizon: 9\n  slip:\n  - 0\n  - 7": "line 7: .*[sS]lip",
		"command: optimize\nproblem: normal":                                    "line 1: optimize needs --optimizer",
	} {
		dir := sweepFiles(t, "s.yaml", text)
		wantSweep(t, DefaultCatalog(), dir, dir+"/out", 2, want)
		if _, err := os.Stat(dir + "/out"); err == nil {
			t.Errorf("%q: the folder was made", text)
		}
	}
}

func TestSweepRunIsConfined(t *testing.T) {
	dir := sweepFiles(t, "m.csv", sweptTable, "first.csv", "state,probability\na,1\n", "p.csv", "state,action,probability\na,y,1\n")
	files, work := map[string]string{"given.csv": dir + "/m.csv"}, t.TempDir()
	execute := func(args string, files map[string]string) remote.Outcome {
		return sweep.Execute(t.Context(), DefaultCatalog(), remote.Run{Args: strings.Fields(strings.ReplaceAll(args, "$DIR", dir))}, files, work, false)
	}
	const given = " --env tabular:given.csv,start=a,horizon=2"
	for args, want := range map[string]string{
		"":                                "runs only",
		"collect":                         "runs only",
		"train --out $DIR/out":            "not allowed",
		"train --seed=1 --resume":         "not allowed",
		"train --help":                    "not allowed",
		"evaluate --report=$DIR/r.html":   "not allowed",
		"train --env tabular:$DIR/m.csv":  "no such file among",
		"train --env gridrisk:$DIR/m.csv": "no such file among",
		"train --env tabular:given.csv,start=$DIR/first.csv":                          "first.csv",
		"train --policy $DIR/p.csv" + given:                                           "no such file among",
		"evaluate --policy uniform --data $DIR/m.csv":                                 "no such file among",
		"evaluate --policy uniform --data -":                                          "standard input",
		"train --env exec:true":                                                       "--allow-exec",
		"train --env gym":                                                             "--allow-exec",
		"evaluate --env houseprice --policy py:os:getpid":                             "--allow-exec",
		"evaluate --env houseprice --policy uniform --method is --behavior exec:true": "--allow-exec",
		"select --problem exec:true":                                                  "--allow-exec",
		"optimize --optimizer spsa --problem exec:true":                               "--allow-exec",
		"evaluate --policy uniform --method is --behavior $DIR/p.csv" + given:         "no such file among",
	} {
		if o := execute(args, files); o.Status != session.StatusBadInput || !strings.Contains(o.Error, want) {
			t.Errorf("%s: got status %d and %q; want 2 and %q", args, o.Status, o.Error, want)
		}
	}
	trained := execute("train --episodes 600"+given, files)
	writeSwept(t, dir+"/blob", string(trained.Files[session.PolicyFile]))
	more := maps.Clone(files)
	more["run/policy.json"] = dir + "/blob"
	if o := execute("evaluate --policy run"+given, more); o.Status != session.StatusDone {
		t.Errorf("a run's folder: %s %s", trained.Error, o.Error)
	}
	if left, err := os.ReadDir(work); err != nil || len(left) > 0 {
		t.Errorf("the work folder holds %v (%v)", left, err)
	}
}

// BenchmarkSweep compares a sweep of 1,000 short runs, from its checks to its report,
// with the same commands run one after another with nothing saved.
func BenchmarkSweep(b *testing.B) {
	const runs = 1000
	dir := sweepFiles(b, "s.yaml", fmt.Sprint("command: evaluate\nenv: houseprice\npolicy: uniform\nepisodes: 5000\nseeds: 1..", runs))
	var bare, one, two time.Duration
	timed := func(total *time.Duration, do func()) {
		start := time.Now()
		do()
		*total += time.Since(start)
	}
	for b.Loop() {
		timed(&bare, func() {
			for seed := range runs {
				args := strings.Fields(fmt.Sprint("evaluate --env houseprice --policy uniform --episodes 5000 --workers 1 --json --seed ", seed+1))
				var text strings.Builder
				if Run(b.Context(), DefaultCatalog(), args, nil, &text, &text) != session.StatusDone {
					b.Fatal(text.String())
				}
			}
		})
		timed(&one, func() { wantSweep(b, DefaultCatalog(), dir, b.TempDir(), 0, "1,000 done", "--workers", "1") })
		timed(&two, func() { wantSweep(b, DefaultCatalog(), dir, b.TempDir(), 0, "1,000 done", "--workers", "2") })
	}
	b.ReportMetric(1000*bare.Seconds()/float64(runs*b.N), "bare-ms/run")
	b.ReportMetric(1000*(one-bare).Seconds()/float64(runs*b.N), "overhead-ms/run")
	b.ReportMetric(one.Seconds()/two.Seconds(), "two/one")
}

// A log of 40,000 rows takes more than 1 MiB.
func TestSweepBudgetReachesRunsButNotKeys(t *testing.T) {
	dir := sweepFiles(t, "log.csv", "action,reward,propensity\n"+strings.Repeat("0,1,0.5\n1,0,0.5\n", 20_000),
		"s.yaml", "command: evaluate\ndata: log.csv\npolicy: uniform\nmeasure: mean")
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 2, "raise --max-memory", "--max-memory", "1")
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 0, "Ran 1 run", "--max-memory", "100")
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 0, "Ran 0 runs")
}
