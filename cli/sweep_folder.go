package cli

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/riskgym/riskgym/internal/sweep"
)

func (j *sweepJob) folder() sweep.Folder { return sweep.Folder(j.out.path) }

// checkFolder refuses to replace a table or a report that no sweep of this build wrote.
func (j *sweepJob) checkFolder(ctx context.Context) error {
	for _, file := range []string{sweepTableFile, sweepPageFile} {
		if _, err := os.Lstat(j.out.file(file)); err != nil {
			continue
		}
		if info, err := os.Stat(j.out.file("runs")); err != nil || !info.IsDir() {
			return flagError("out", j.out.path, fmt.Errorf("it has a %s that is not a sweep's; choose another folder", file))
		}
	}
	if err := (outDir{path: j.out.path, force: true}).check(sweepTableFile, sweepPageFile); err != nil {
		return err
	}
	if err := j.checkBuilds(ctx); err != nil {
		return flagError("out", j.out.path, err)
	}
	return nil
}

// checkBuilds keeps a folder to one build. Another's results have other keys, so
// this sweep would do them all again and drop them from the table.
func (j *sweepJob) checkBuilds(ctx context.Context) error {
	keys, err := j.folder().Keys()
	if err != nil {
		return err
	}
	var other error // a newer format says more, so the search goes on
	for _, key := range keys {
		record, err := j.folder().Load(key)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if other == nil && record != nil && record.Status == statusDone && record.Build != sweep.Version() {
			other = fmt.Errorf("it holds results of the build %.80q, and this is %q; choose another --out to run the sweep with this one. "+
				"riskgym report still reads the folder", record.Build, sweep.Version())
		}
	}
	return other
}

// load returns a run's record and its rows of the table. The record is nil if it
// is missing or damaged, so that the run is done again.
func (j *sweepJob) load(ctx context.Context, key string) (*sweep.Record, [][]any, error) {
	record, err := j.folder().Load(key)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, nil, err
	}
	if rows := sweepRows(record); len(rows) > 0 {
		return record, rows, nil
	}
	return nil, sweepRows(nil), nil
}
