package sweep

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/gofrs/flock"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
)

// Result is what sweep prints.
type Result struct {
	Runs     int            `json:"runs"` // in the whole sweep, as are the next three
	Done     int            `json:"done"`
	Failed   int            `json:"failed"`
	Pending  int            `json:"pending"`
	Shard    string         `json:"shard"`
	Ran      int            `json:"ran"` // by this command
	Skipped  int            `json:"skipped"`
	Failures []sweepFailure `json:"failures"` // the first few
	Table    string         `json:"table"`
	Report   string         `json:"report,omitempty"`
	Build    string         `json:"build"`
	render.Warnings

	failedHere int // in this shard
}

type sweepFailure struct {
	Key     string `json:"key"`
	Command string `json:"command"`
	Error   string `json:"error"`
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "Ran %s, and skipped %s done before.\n", spelling.Counted(r.Ran, "run"), spelling.Grouped(r.Skipped))
	fmt.Fprintf(w, "The sweep has %s: %s done, %s failed, %s left to other shards.\n",
		spelling.Counted(r.Runs, "run"), spelling.Grouped(r.Done), spelling.Grouped(r.Failed), spelling.Grouped(r.Pending))
	for _, f := range r.Failures {
		fmt.Fprintf(w, "failed: %s\n  %s\n", render.Printable(f.Command), render.Printable(f.Error))
	}
	for _, file := range []string{r.Table, r.Report} {
		if file != "" {
			fmt.Fprintf(w, "Saved %s.\n", render.Printable(file))
		}
	}
	r.WriteWarnings(w)
}

// summarize writes the table and the report from all that the folder holds of the
// sweep. Shards take turns, so the last to finish leaves them complete.
func (j *job) summarize(ctx context.Context, s *session.Session) (*Result, error) {
	lock := flock.New(j.out.File(session.LockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	defer lock.Close()
	switch _, err := lock.TryLockContext(ctx, 50*time.Millisecond); {
	case errors.Is(err, errors.ErrUnsupported):
		s.Log.Warn("this file system has no locks; if shards share the folder, run the sweep once more when all have ended")
	case err != nil:
		return nil, fmt.Errorf("locking %s: %w", j.out.Path, err)
	default:
		atomicfile.RemoveLeftovers(j.out.File(store.TableFile))
		atomicfile.RemoveLeftovers(j.out.File(store.PageFile))
	}
	if !j.summarized { // afterwards the table is this build's
		j.summarized = true
		if err := j.keepEarlierBuild(ctx); err != nil {
			return nil, err
		}
	}
	r := &Result{
		Runs: len(j.plan.runs), Shard: j.shard.String(), Failures: []sweepFailure{}, Table: j.out.File(store.TableFile), Build: remote.Version(),
		Warnings: render.NewWarnings(j.warnings),
	}
	runs, err := j.writeTable(ctx, r)
	if err != nil {
		return nil, err
	}
	if r.Done == 0 { // nothing to compare, and an older report would mislead
		return r, os.RemoveAll(j.out.File(store.PageFile))
	}
	title := filepath.Base(j.file)
	if r.Pending > 0 {
		title += fmt.Sprintf(" (%s of %s so far)", spelling.Grouped(len(runs)), spelling.Counted(r.Runs, "run"))
	}
	page, err := pages.Compare(title, render.ShellCommand([]string{"sweep", store.LocalName(j.file), "--out", store.LocalName(j.out.Path)}), runs)
	if err == nil {
		r.Report = j.out.File(store.PageFile)
		err = atomicfile.Write(r.Report, page)
	}
	if err != nil {
		return nil, fmt.Errorf("the results are in %s, but the report failed: %w", r.Table, err)
	}
	return r, nil
}

// Table counts the runs into r, and returns those that have ended.
func (j *job) writeTable(ctx context.Context, r *Result) (ended []pages.Run, err error) {
	grid, columns := j.plan.grid, []string{"key"}
	for _, a := range grid.Axes {
		columns = append(columns, a.Flag)
	}
	w, err := table.Create(r.Table, append(append(columns, "seed"), store.Columns...)...)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	for i, run := range j.plan.runs {
		record, rows, err := j.load(ctx, run.Key)
		if err != nil {
			return nil, err
		}
		seed := strconv.FormatUint(grid.Seeds[i%len(grid.Seeds)], 10)
		cells, settings := []any{run.Key}, map[string]string{"seed": seed}
		for k, choice := range grid.Setting(i / len(grid.Seeds)) {
			cells, settings[grid.Axes[k].Flag] = append(cells, choice.String()), choice.String()
		}
		cells = append(cells, seed)
		for _, row := range rows {
			if err := w.Write(append(cells, row...)...); err != nil {
				return nil, err
			}
		}
		if r.count(record, j.shard.has(i)); record != nil {
			ended = append(ended, store.ReportedRun(record, settings))
		}
	}
	return ended, w.Commit()
}

func (r *Result) count(record *store.Record, inShard bool) {
	switch {
	case record == nil:
		r.Pending++
	case record.Status == session.StatusDone:
		r.Done++
	default:
		if r.Failed++; inShard {
			r.failedHere++
		}
		if len(r.Failures) < 5 {
			r.Failures = append(r.Failures, sweepFailure{record.Key, render.ShellCommand(commandLine(record.Args)), record.Error})
		}
	}
}
