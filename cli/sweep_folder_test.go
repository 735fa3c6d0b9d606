package cli

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/selection"
)

const smallSweep = "command: evaluate\nenv: tabular:m.csv,start=a,horizon=4\npolicy: uniform\nmeasure: cvar:0.5\nepisodes: 50\n"

// sweptFolder runs the small sweep with the seeds, and returns its folder and records.
func sweptFolder(t *testing.T, table, seeds string) (dir string, records []string) {
	dir = sweepFiles(t, "m.csv", table, "s.yaml", smallSweep+"seeds: "+seeds)
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 0, " 0 failed")
	return dir, must.Get(filepath.Glob(dir + "/out/runs/*/result.json"))
}

func editStored(t *testing.T, path, old, with string) {
	t.Helper()
	text := string(must.Get(os.ReadFile(path)))
	if !strings.Contains(text, old) {
		t.Fatalf("%s lacks %s", path, old)
	}
	writeSwept(t, path, strings.ReplaceAll(text, old, with))
}

// wantReport matches what report prints, followed by its page.
func wantReport(t *testing.T, status int, pattern string, dirs ...string) {
	t.Helper()
	var text strings.Builder
	path := filepath.Join(t.TempDir(), "r.html")
	got := Run(t.Context(), DefaultCatalog(), append([]string{"report", "--out", path}, dirs...), nil, &text, &text)
	page, _ := os.ReadFile(path)
	if got != status || !regexp.MustCompile("(?s)"+pattern).MatchString(text.String()+string(page)) {
		t.Errorf("got status %d, %q and %s; want %d and %s", got, &text, regexp.MustCompile(`class="answer".*\n.*`).Find(page), status, pattern)
	}
}

func TestANewerFormatIsLeftAlone(t *testing.T) {
	dir, records := sweptFolder(t, sweptTable, "1..2")
	writeSwept(t, records[0], `{"key": {"in": "another shape"}, "version": 2}`)
	writeSwept(t, dir+"/out/results.csv", "another,shape\n1,2\n")
	before := sweptBytes(t, dir+"/out")
	const message = "format version 2, .* upgrade riskgym"
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 2, message)
	writeSwept(t, dir+"/s.yaml", smallSweep+"seeds: [9]") // which has no key in common
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 2, message)
	wantReport(t, 2, message, dir+"/out")
	wantReport(t, 2, message, filepath.Dir(records[0])) // as a folder of train
	key := filepath.Base(filepath.Dir(records[0]))
	if err := store.Folder(dir+"/out").Save(remote.Run{Key: key}, remote.Outcome{Result: []byte("{}")}); !errors.Is(err, remote.ErrRefused) {
		t.Errorf("saving over it: %v", err)
	}
	if !maps.Equal(before, sweptBytes(t, dir+"/out")) {
		t.Error("the folder has changed")
	}
	writeSwept(t, records[0], strings.Repeat(" ", 16<<20+1))
	wantReport(t, 2, "more than 16 MiB", dir+"/out")
}

func TestReportPoolsOnlyWhatIsAlike(t *testing.T) {
	first, _ := sweptFolder(t, sweptTable, "1..2")
	second, records := sweptFolder(t, sweptTable, "2..3")
	edited, _ := sweptFolder(t, strings.Replace(sweptTable, "0.25", "9", 1), "4..5")
	wantReport(t, 0, "across 3 seeds.*repeats the settings and seed", first+"/out", second+"/out")
	wantReport(t, 0, "differ in the contents of m.csv.*across 2 seeds.*4 runs of 2 settings", first+"/out", edited+"/out")
	for _, record := range records {
		editStored(t, record, remote.Version(), "v0.0.1")
	}
	wantReport(t, 0, "differ in the build.*across 2 seeds.*4 runs of 2 settings.*build v0.0.1", first+"/out", second+"/out")
}

func TestReportFindsEveryRunOfASweep(t *testing.T) {
	dir, records := sweptFolder(t, sweptTable, "1..2")
	writeSwept(t, dir+"/s.yaml", strings.Replace(smallSweep, "cvar:0.5", "cvar:alpha=0.50", 1)+"seeds: 2..4")
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 0, "skipped 1")
	wantReport(t, 0, "also holds 1 run .*3 runs of 1 setting", dir+"/out") // in two spellings

	editStored(t, dir+"/out/results.csv", "\n", "\r\n") // as a spreadsheet saves it
	editStored(t, dir+"/out/results.csv", "key,", "\ufeffkey,")
	for _, record := range records {
		writeSwept(t, record, "{")
	}
	wantReport(t, 0, "damaged for 1 run .*2 runs of 1 setting", dir+"/out")

	writeSwept(t, dir+"/out/results.csv", "key,seed,status\n../x,1,done\n")
	wantReport(t, 2, "not the key of a run", dir+"/out")
	writeSwept(t, dir+"/out/results.csv", "key,seed,status\n"+strings.Repeat(",", 2<<20))
	wantReport(t, 2, "more than 1 MiB", dir+"/out")
	if err := os.Remove(dir + "/out/results.csv"); err != nil {
		t.Fatal(err)
	}
	wantReport(t, 0, "2 runs of 1 setting", dir+"/out")
}

func TestReportReadsAnInterruptedSweep(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	catalog := DefaultCatalog()
	dir := sweepFiles(t, "s.yaml", "command: select\nproblem: [lotteries, last]\nbudget: 500")
	catalog.SelectProblems = append(catalog.SelectProblems, SelectEntry{Entry: Entry{Name: "last"}, New: func(context.Context, Values) (selection.Problem, error) {
		if len(must.Get(store.Folder(dir+"/out").Keys())) > 0 {
			interrupt()
		}
		return selection.Lotteries(), ctx.Err()
	}})
	var text strings.Builder
	if status := Run(ctx, catalog, []string{"sweep", dir + "/s.yaml", "--out", dir + "/out", "--workers", "1"}, nil, &text, &text); status != session.StatusInterrupted {
		t.Fatalf("status %d: %s", status, &text)
	}
	wantReport(t, 0, "without 1 unfinished run.*1 run of 1 setting", dir+"/out")
}

func TestSweepRedoesADamagedResult(t *testing.T) {
	dir, records := sweptFolder(t, sweptTable, "1..2")
	editStored(t, records[0], `"results": [`, `"results": [{"value": {}},`)
	editStored(t, records[1], `"results"`, `"other"`)
	wantSweep(t, DefaultCatalog(), dir, dir+"/out", 0, "(?s)Ran 2 runs.*2 done")
}

// FuzzStoredTable wants each listed run once, with a key that is fit for a path.
func FuzzStoredTable(f *testing.F) {
	const key = "0123456789abcdef0123456789abcdef"
	f.Add("key,env,seed,status\n" + key + `,"a;b",1,done` + "\n" + key + ",'=1,1,pending\n")
	f.Add("\ufeffkey,seed,status\r\n../x,1,done")
	f.Fuzz(func(t *testing.T, text string) {
		runs, err := store.ReadTable(t.Context(), strings.NewReader(text))
		seen := map[string]bool{}
		for _, run := range runs {
			if _, hasSeed := run.Settings["seed"]; err != nil || seen[run.Key] || !hasSeed || !filepath.IsLocal(run.Key) || !strings.Contains(text, run.Key) {
				t.Errorf("listed %+v, with the error %v", run, err)
			}
			seen[run.Key] = true
		}
	})
}

// FuzzStoredRecord reads a result.json as a sweep's and as train's. Neither may
// panic, and a sweep's record that loads must survive saving.
func FuzzStoredRecord(f *testing.F) {
	const key = "00000000000000000000000000000000"
	const head = `{"version":1,"key":"` + key + `","args":["train","--seed","1"],`
	f.Add(head + `"status":1,"error":"broke"}`)
	f.Add(head + `"result":{"best":0,"alternatives":[{"name":"a","value":null}],"parameters":[1],"names":["x"]}}`)
	f.Add(head + `"result":{"agent":"a","results":[{"measure":"mean","value":1,"lower":0,"upper":2},{"value":1e308,"exact":true}]}}`)
	f.Add(`{"settings":{},"results":[{"value":1}],"details":{"returns":[{"edges":[0,1],"shares":[1]}],"curve":[{"episodes":1}]}}`)
	f.Add(`{"settings":{},"results":[{}],"details":{"policies":[{"actions":["a"],"states":[{"probabilities":[1]}]},{"grid":["S."],"states":[{"index":1}]}]}}`)
	f.Add(`{"settings":{},"results":[{}],"details":{"weights":[{"shares":[[1,50]]}],"prospects":[{"utility":[[0,1]]}]}}`)
	f.Add(`{"settings":{},"results":[{}],"details":{"policies":[{"states":[{}]}],"returns":[{}],"weights":[{}]}}`)
	folder := store.Folder(f.TempDir())
	dir := filepath.Join(string(folder), "runs", key)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text string) {
		writeSwept(t, filepath.Join(dir, store.ResultFile), text)
		if record, output, err := store.ReadTrain(dir); err == nil {
			if page, err := pages.Single(record.Command, output, record.Details); err == nil && strings.Contains(string(page), "<script") {
				t.Error("the page has a script")
			}
		}
		record, err := folder.Load(key)
		if err != nil && !errors.Is(err, remote.ErrRefused) {
			t.Error(err)
		}
		if record == nil {
			return
		}
		rows := store.Rows(record)
		for _, row := range rows {
			if len(row) != len(store.Columns) {
				t.Errorf("the row %v does not fit the table", row)
			}
		}
		run := store.ReportedRun(record, store.SettingsOf(record.Args))
		if _, err := pages.Compare("", "", []pages.Run{run, run}); err != nil {
			t.Error(err)
		}
		other := store.Folder(t.TempDir())
		if err := other.Save(record.Run, remote.Outcome{Status: record.Status, Error: record.Error, Result: record.Result}); err != nil {
			t.Fatal(err)
		}
		if again := must.Get(other.Load(key)); string(must.Get(json.Marshal(store.Rows(again)))) != string(must.Get(json.Marshal(rows))) {
			t.Errorf("%+v came back as %+v", record, again)
		}
	})
}
