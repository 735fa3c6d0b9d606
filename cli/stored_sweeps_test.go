package cli

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

// These folders were written in version 1 of the formats, and every later release
// must open them. They are never written again: a new format gets a new folder.
//
// Their problem has two steps. A bet pays 2 or -1 at even chances, and holding 0.25.
const (
	storedSweepsV1 = "testdata/stored/v1/sweeps"
	storedTrainV1  = "testdata/stored/v1/train"
)

func storedRows(path string) [][]string {
	return must.Get(csv.NewReader(strings.NewReader(string(must.Get(os.ReadFile(path))))).ReadAll())
}

// wantKept checks that a value still has each of the keys that it was read from.
func wantKept(t *testing.T, path string, read any, keys ...string) {
	t.Helper()
	var stored, kept map[string]any
	if err := json.Unmarshal(must.Get(os.ReadFile(path)), &stored); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(must.Get(json.Marshal(read)), &kept); err != nil {
		t.Fatal(err)
	}
	if keys == nil {
		keys = slices.Collect(maps.Keys(stored))
	}
	for _, key := range keys {
		if stored[key] == nil || !reflect.DeepEqual(stored[key], kept[key]) {
			t.Errorf("%s: %s was read as %.200v", path, key, kept[key])
		}
	}
}

// wantStoredPolicy scores a run's policy anew, by the model.
func wantStoredPolicy(t *testing.T, dir, measure string, want float64) {
	t.Helper()
	var out, log strings.Builder
	status := Run(t.Context(), DefaultCatalog(), []string{
		"evaluate", "--env", "tabular:" + storedSweepsV1 + "/bets.csv,start=open,horizon=2", "--method", "exact", "--json", "--policy", dir, "--measure", measure,
	}, nil, &out, &log)
	var got struct{ Results []struct{ Value float64 } }
	if status != session.StatusDone || json.Unmarshal([]byte(out.String()), &got) != nil || math.Abs(got.Results[0].Value-want) > 1e-12 {
		t.Errorf("%s: got %s%s; want a %s of %v", dir, &out, &log, measure, want)
	}
}

func TestStoredSweepRecordsMatchTheirTables(t *testing.T) {
	for _, name := range []string{"train", "evaluate"} {
		dir := filepath.Join(storedSweepsV1, name)
		rows, folder := storedRows(dir+"/results.csv"), store.Folder(dir)
		status := slices.Index(rows[0], "status")
		listed := must.Get(store.ListRuns(t.Context(), dir+"/results.csv", nil))
		if rows = rows[1:]; len(listed) != 4 {
			t.Fatalf("%s lists %d runs; want 4", name, len(listed))
		}
		for _, run := range listed {
			record := must.Get(folder.Load(run.Key))
			if !folder.Done(record) || !maps.Equal(run.Settings, store.SettingsOf(record.Args)) {
				t.Fatalf("the record of %+v is %+v", run, record)
			}
			wantKept(t, filepath.Join(dir, "runs", run.Key, store.ResultFile), record)
			cells := store.Rows(record)
			for _, row := range cells {
				for i, cell := range row {
					stored := rows[0][status+i]
					if x, err := strconv.ParseFloat(stored, 64); (err != nil || cell != x) && fmt.Sprint(cell) != stored {
						t.Errorf("run %s: %s is %v, and %q in the table", run.Key, store.Columns[i], cell, stored)
					}
				}
				rows = rows[1:]
			}
			if name == "train" {
				wantStoredPolicy(t, filepath.Join(dir, "runs", run.Key), run.Settings["measure"], cells[0][slices.Index(store.Columns, "value")].(float64))
			}
		}
		if len(rows) > 0 {
			t.Errorf("%s: no record gave %v", name, rows)
		}
	}
}

// An interval of two seeds is their mean ± 12.706 times half their difference.
func TestStoredSweepsAreReported(t *testing.T) {
	for _, want := range []string{
		`exact, uniform</td>.{0,40}>2<.{0,20}>0\.75<`, `exact, uniform</td>.{0,40}>2<.{0,20}>-1\.062<`, `exact, hold.csv</td>.{0,40}>2<.{0,20}>0\.5<`,
		`-0\.7136 to 2\.114`, `-1\.318 to -0\.6823`, // from 0.81125 and 0.58875, and from -0.975 and -1.025
	} {
		wantReport(t, 0, "a report on 4 runs.\n<.*4 runs of 2 settings.*"+want, storedSweepsV1+"/evaluate")
	}
	for _, want := range []string{`0\.994 to 1\.005`, `0\.4984 to 0\.5013`} { // from 0.999938 and 0.999068, and from 0.499739 and 0.499972
		wantReport(t, 0, "a report on 4 runs.\n<.*4 runs of 2 settings.*"+want, storedSweepsV1+"/train")
	}
	wantReport(t, 0, "a report on 9 runs.*9 runs of 5 settings", storedSweepsV1+"/train", storedSweepsV1+"/evaluate", storedTrainV1)
}

func TestStoredSweepSurvivesARerun(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(storedSweepsV1)); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(dir+"/train.yaml", dir+"/s.yaml"); err != nil {
		t.Fatal(err)
	}
	before := sweptBytes(t, dir+"/train")
	wantSweep(t, DefaultCatalog(), dir, dir+"/train", 0, `(?s)Ran 4 runs.*results of the build .* is now \S+results-\w{8}.csv`)
	wantSweep(t, DefaultCatalog(), dir, dir+"/train", 0, `(?s)Ran 0 runs.*report.html.\n$`)
	after := slices.Collect(maps.Values(sweptBytes(t, dir+"/train")))
	for file, text := range before {
		if !slices.Contains(after, text) {
			t.Errorf("%s is lost", file)
		}
	}
	must.Get(0, os.Remove(dir+"/train/results.csv"))
	wantReport(t, 0, "differ in the build.*8 runs of 4 settings", dir+"/train")
}

func TestStoredTrainFolder(t *testing.T) {
	record, output, err := store.ReadTrain(storedTrainV1)
	if err != nil {
		t.Fatal(err)
	}
	wantKept(t, storedTrainV1+"/result.json", record, "version", "build", "settings", "command", "details")
	wantStoredPolicy(t, storedTrainV1, "cvar:0.25", 0.4999999940823586)
	metrics, curve := storedRows(storedTrainV1 + "/metrics.csv")[1:], record.Details.Curve
	if len(metrics) != 114 || len(curve) != len(metrics) {
		t.Fatalf("%d rows of metrics and %d points; want 114", len(metrics), len(curve))
	}
	for i, p := range curve {
		if got, want := fmt.Sprint(i+1, p.Episodes, 2*p.Episodes, p.Objective, p.Mean), strings.Join(metrics[i], " "); got != want {
			t.Errorf("the curve has %s, and the metrics %s", got, want)
		}
	}

	// At first the worst quarter is -2 with a chance of 1/16, and -0.75 with 3/16.
	const page = `raised cvar:alpha=0.25 from -1.062 to 0.5 \(exact\).*Before training.*After training.*Learning curve.*Policy: learned`
	wantReport(t, 0, page, storedTrainV1)
	dir := sweepFiles(t, store.ResultFile, string(output))
	editStored(t, dir+"/result.json", `"version":1,`, "")
	wantReport(t, 0, page, dir)
	editStored(t, dir+"/result.json", `"build":`, `"version":2,"build":`)
	wantReport(t, 2, "upgrade riskgym", dir)
	if err := store.DropTrain(session.OutDir{Path: dir}); session.ExitStatus(t.Context(), err) != session.StatusBadInput {
		t.Errorf("train would replace a newer format: %v", err)
	}
}
