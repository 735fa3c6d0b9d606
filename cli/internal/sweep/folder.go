package sweep

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/warning"
)

func (j *job) folder() store.Folder { return store.Folder(j.out.Path) }

// checkFolder refuses to replace a table or a report that no sweep wrote.
func (j *job) checkFolder(ctx context.Context) error {
	for _, file := range []string{store.TableFile, store.PageFile} {
		if _, err := os.Lstat(j.out.File(file)); err != nil {
			continue
		}
		if info, err := os.Stat(j.out.File("runs")); err != nil || !info.IsDir() {
			return session.FlagError("out", j.out.Path, fmt.Errorf("it has a %s that is not a sweep's; choose another folder", file))
		}
	}
	if err := (session.OutDir{Path: j.out.Path, Force: true}).Check(store.TableFile, store.PageFile); err != nil {
		return err
	}
	if err := j.checkFormats(ctx); err != nil {
		return session.FlagError("out", j.out.Path, err)
	}
	return nil
}

// checkFormats finds a record of a newer format before anything is changed.
func (j *job) checkFormats(ctx context.Context) error {
	keys, err := j.folder().Keys()
	for i := 0; i < len(keys) && err == nil; i++ {
		_, err = j.folder().Load(keys[i])
		err = errors.Join(err, ctx.Err())
	}
	return err
}

// keepEarlierBuild renames the table and the report if they are another build's. Its
// runs have other keys, so this sweep does them again, and would drop them from both.
func (j *job) keepEarlierBuild(ctx context.Context) error {
	listed, _ := store.ListRuns(ctx, j.out.File(store.TableFile), nil) // a damaged table is written anew
	for _, run := range listed {
		record, err := j.folder().Load(run.Key)
		switch {
		case err != nil:
			return err
		case record == nil || record.Status != session.StatusDone:
			continue
		case record.Build == remote.Version():
			return nil
		}
		text, err := os.ReadFile(j.out.File(store.TableFile))
		if err != nil {
			return err
		}
		mark := fmt.Sprintf("-%.4x.", sha256.Sum256(text))
		for _, file := range []string{store.PageFile, store.TableFile} {
			kept := j.out.File(strings.Replace(file, ".", mark, 1))
			if err := os.Rename(j.out.File(file), kept); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			j.warnings = warning.List{{Kind: warning.Input, Message: fmt.Sprintf(
				"the folder had results of the build %.80q, which this one does not reuse; their table is now %s", record.Build, kept)}}
		}
		return nil
	}
	return ctx.Err()
}

// load returns a run's record and its rows of the table. The record is nil if it
// is missing or damaged, so that the run is done again.
func (j *job) load(ctx context.Context, key string) (*store.Record, [][]any, error) {
	record, err := j.folder().Load(key)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, nil, err
	}
	if rows := store.Rows(record); len(rows) > 0 {
		return record, rows, nil
	}
	return nil, store.Rows(nil), nil
}
