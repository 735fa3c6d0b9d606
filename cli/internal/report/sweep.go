package report

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/warning"
)

// readSweep adds the ended runs that the sweep's table lists or, without a table,
// all of those stored.
func (j *job) readSweep(ctx context.Context, dir string, stored []string) error {
	listed, tableErr := store.ListRuns(ctx, filepath.Join(dir, store.TableFile), stored)
	// The other records come first, as one of a newer format explains a strange table.
	if err := j.noteUnlisted(ctx, dir, listed, stored); err != nil {
		return err
	}
	if tableErr != nil {
		return fmt.Errorf("%w; if this is a sweep's folder, move the table away to report on all its runs", tableErr)
	}
	before, lost := len(j.runs), 0
	for _, run := range listed {
		record, err := store.Folder(dir).Load(run.Key)
		switch {
		case err != nil || ctx.Err() != nil:
			return errors.Join(err, ctx.Err())
		case record != nil:
			if run.Settings == nil {
				run.Settings = store.SettingsOf(record.Args)
			}
			err = j.add(store.ReportedRun(record, run.Settings), record.Args[0], record.Build, slices.Concat(record.Inputs, record.Program))
		case run.Ended:
			lost++
		default:
			j.pending++
		}
		if err != nil {
			return err
		}
	}
	if len(j.runs) == before {
		return errors.New("none of its runs has a record; run the sweep again")
	}
	if lost > 0 {
		j.warnings.Addf(warning.Incomplete, "In %s, the record is missing or damaged for %s that had ended. The sweep does such runs again.",
			store.LocalName(dir), spelling.Counted(lost, "run"))
	}
	return nil
}

// noteUnlisted warns of stored runs that the table leaves out.
func (j *job) noteUnlisted(ctx context.Context, dir string, listed []store.ListedRun, stored []string) error {
	inTable, others := map[string]bool{}, 0
	for _, run := range listed {
		inTable[run.Key] = true
	}
	for _, key := range stored {
		if inTable[key] {
			continue
		}
		record, err := store.Folder(dir).Load(key)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if record != nil && record.Status == session.StatusDone {
			others++
		}
	}
	if others > 0 {
		j.warnings.Addf(warning.Incomplete, "%s also holds %s of earlier settings, inputs or builds. Only those in its %s count here.",
			store.LocalName(dir), spelling.Counted(others, "run"), store.TableFile)
	}
	return nil
}
