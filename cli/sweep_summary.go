package cli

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

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/report"
	"github.com/riskgym/riskgym/internal/sweep"
	"github.com/riskgym/riskgym/internal/table"
)

// The files that sum up a sweep.
const (
	sweepTableFile = "results.csv"
	sweepPageFile  = "report.html"
)

type sweepResult struct {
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
	Warnings []string       `json:"warnings"`

	failedHere int // in this shard
}

type sweepFailure struct {
	Key     string `json:"key"`
	Command string `json:"command"`
	Error   string `json:"error"`
}

func (r *sweepResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "Ran %s, and skipped %s done before.\n", counted(r.Ran, "run"), grouped(r.Skipped))
	fmt.Fprintf(w, "The sweep has %s: %s done, %s failed, %s left to other shards.\n",
		counted(r.Runs, "run"), grouped(r.Done), grouped(r.Failed), grouped(r.Pending))
	for _, f := range r.Failures {
		fmt.Fprintf(w, "failed: %s\n  %s\n", printable(f.Command), printable(f.Error))
	}
	for _, file := range []string{r.Table, r.Report} {
		if file != "" {
			fmt.Fprintf(w, "Saved %s.\n", printable(file))
		}
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(w, "warning:", printable(warning))
	}
}

// summarize writes the table and the report from all that the folder holds of the
// sweep. Shards take turns, so the last to finish leaves them complete.
func (j *sweepJob) summarize(ctx context.Context, s *session) (*sweepResult, error) {
	lock := flock.New(j.out.file(lockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	defer lock.Close()
	switch _, err := lock.TryLockContext(ctx, 50*time.Millisecond); {
	case errors.Is(err, errors.ErrUnsupported):
		s.log.Warn("this file system has no locks; if shards share the folder, run the sweep once more when all have ended")
	case err != nil:
		return nil, fmt.Errorf("locking %s: %w", j.out.path, err)
	default:
		atomicfile.RemoveLeftovers(j.out.file(sweepTableFile))
		atomicfile.RemoveLeftovers(j.out.file(sweepPageFile))
	}
	if err := j.keepEarlierBuild(ctx); err != nil {
		return nil, err
	}
	r := &sweepResult{
		Runs: len(j.plan.runs), Shard: j.shard.String(), Failures: []sweepFailure{}, Table: j.out.file(sweepTableFile), Build: sweep.Version(),
		Warnings: append([]string{}, j.warnings...),
	}
	runs, err := j.writeTable(ctx, r)
	if err != nil {
		return nil, err
	}
	if r.Done == 0 { // nothing to compare, and an older report would mislead
		return r, os.RemoveAll(j.out.file(sweepPageFile))
	}
	title := filepath.Base(j.file)
	if r.Pending > 0 {
		title += fmt.Sprintf(" (%s of %s so far)", grouped(len(runs)), counted(r.Runs, "run"))
	}
	page, err := report.Compare(title, shellCommand([]string{"sweep", localName(j.file), "--out", localName(j.out.path)}), runs)
	if err == nil {
		r.Report = j.out.file(sweepPageFile)
		err = atomicfile.Write(r.Report, page)
	}
	if err != nil {
		return nil, fmt.Errorf("the results are in %s, but the report failed: %w", r.Table, err)
	}
	return r, nil
}

// writeTable counts the runs into r, and returns those that have ended.
func (j *sweepJob) writeTable(ctx context.Context, r *sweepResult) (ended []report.Run, err error) {
	grid, columns := j.plan.grid, []string{"key"}
	for _, a := range grid.Axes {
		columns = append(columns, a.Flag)
	}
	w, err := table.Create(r.Table, append(append(columns, "seed"), sweepColumns...)...)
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
			ended = append(ended, reportedRun(record, settings))
		}
	}
	return ended, w.Commit()
}

func (r *sweepResult) count(record *sweep.Record, inShard bool) {
	switch {
	case record == nil:
		r.Pending++
	case record.Status == statusDone:
		r.Done++
	default:
		if r.Failed++; inShard {
			r.failedHere++
		}
		if len(r.Failures) < 5 {
			r.Failures = append(r.Failures, sweepFailure{record.Key, shellCommand(record.Args), record.Error})
		}
	}
}

// localName keeps this machine's folders out of a page that will be passed on.
func localName(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Base(path)
	}
	return path
}
