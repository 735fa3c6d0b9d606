package sweep

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/warning"
)

func (j *job) folder() store.Folder { return store.Folder(j.out.Path) }

// idFile holds a random name for the folder, which a new folder at the same path lacks.
const idFile = ".riskgym.id"

// tieToFolder makes the runs that start programs this folder's own. So on a cluster, as
// on one machine, a new folder gets new results whatever was edited.
func (j *job) tieToFolder(runs []remote.Run) error {
	if !slices.ContainsFunc(runs, func(run remote.Run) bool { return run.StartsProgram }) {
		return nil
	}
	id, _ := os.ReadFile(j.out.File(idFile))
	if !remote.IsKey(string(id)) {
		id = []byte(remote.Key(rand.Text(), nil, nil))
		if err := atomicfile.Write(j.out.File(idFile), id); err != nil {
			return fmt.Errorf("writing %s: %w", j.out.File(idFile), err)
		}
	}
	for i := range runs {
		if runs[i].StartsProgram {
			runs[i].Folder = string(id)
		}
	}
	return nil
}

// enter marks the folder as in use. The last sweep to leave it removes what killed
// ones were writing. Where a folder cannot be locked that stays, and does no harm.
func (j *job) enter(ctx context.Context) (leave func()) {
	lock := flock.New(j.out.File("runs"), flock.SetFlag(os.O_RDONLY))
	_, _ = lock.TryRLockContext(ctx, 50*time.Millisecond)
	return func() {
		removeAbandoned(os.TempDir())
		_ = lock.Unlock()
		defer lock.Close()
		if alone, _ := lock.TryLock(); !alone {
			return
		}
		j.out.RemoveLeftovers()
		keys, _ := j.folder().Keys()
		for i := 0; i < len(keys) && ctx.Err() == nil; i++ {
			run := session.OutDir{Path: filepath.Join(j.out.File("runs"), keys[i])}
			run.RemoveLeftovers()
			_ = syscall.Rmdir(run.Path) // only if it is empty
		}
	}
}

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
