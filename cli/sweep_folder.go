package cli

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/riskgym/riskgym/internal/sweep"
)

func (j *sweepJob) folder() sweep.Folder { return sweep.Folder(j.out.path) }

// checkFolder refuses to replace a table or a report that no sweep wrote.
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
	if err := j.checkFormats(ctx); err != nil {
		return flagError("out", j.out.path, err)
	}
	return nil
}

// checkFormats finds a record of a newer format before anything is changed.
func (j *sweepJob) checkFormats(ctx context.Context) error {
	keys, err := j.folder().Keys()
	for i := 0; i < len(keys) && err == nil; i++ {
		_, err = j.folder().Load(keys[i])
		err = errors.Join(err, ctx.Err())
	}
	return err
}

// keepEarlierBuild renames the table and the report if they are another build's. Its
// runs have other keys, so this sweep does them again, and would drop them from both.
func (j *sweepJob) keepEarlierBuild(ctx context.Context) error {
	listed, _ := listRuns(ctx, j.out.file(sweepTableFile), nil) // a damaged table is written anew
	for _, run := range listed {
		record, err := j.folder().Load(run.key)
		switch {
		case err != nil:
			return err
		case record == nil || record.Status != statusDone:
			continue
		case record.Build == sweep.Version():
			return nil
		}
		text, err := os.ReadFile(j.out.file(sweepTableFile))
		if err != nil {
			return err
		}
		mark := fmt.Sprintf("-%.4x.", sha256.Sum256(text))
		for _, file := range []string{sweepPageFile, sweepTableFile} {
			kept := j.out.file(strings.Replace(file, ".", mark, 1))
			if err := os.Rename(j.out.file(file), kept); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			j.warnings = []string{fmt.Sprintf("the folder had results of the build %.80q, which this one does not reuse; their table is now %s", record.Build, kept)}
		}
		return nil
	}
	return ctx.Err()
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
