package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/internal/report"
	"github.com/riskgym/riskgym/internal/sweep"
)

// readSweep adds the ended runs that the sweep's table lists or, without a table,
// all of those stored.
func (j *reportJob) readSweep(ctx context.Context, dir string, stored []string) error {
	listed, tableErr := listRuns(ctx, filepath.Join(dir, sweepTableFile), stored)
	// The other records come first, as one of a newer format explains a strange table.
	if err := j.noteUnlisted(ctx, dir, listed, stored); err != nil {
		return err
	}
	if tableErr != nil {
		return fmt.Errorf("%w; if this is a sweep's folder, move the table away to report on all its runs", tableErr)
	}
	before, lost := len(j.runs), 0
	for _, run := range listed {
		record, err := sweep.Folder(dir).Load(run.key)
		switch {
		case err != nil || ctx.Err() != nil:
			return errors.Join(err, ctx.Err())
		case record != nil:
			if run.settings == nil {
				run.settings = settingsOf(record.Args)
			}
			err = j.add(reportedRun(record, run.settings), record.Args[0], record.Build, record.Inputs)
		case run.ended:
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
		j.warnings = append(j.warnings, fmt.Sprintf("In %s, the record is missing or damaged for %s that had ended. The sweep does such runs again.",
			localName(dir), counted(lost, "run")))
	}
	return nil
}

// noteUnlisted warns of stored runs that the table leaves out.
func (j *reportJob) noteUnlisted(ctx context.Context, dir string, listed []listedRun, stored []string) error {
	inTable, others := map[string]bool{}, 0
	for _, run := range listed {
		inTable[run.key] = true
	}
	for _, key := range stored {
		if inTable[key] {
			continue
		}
		record, err := sweep.Folder(dir).Load(key)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if record != nil && record.Status == statusDone {
			others++
		}
	}
	if others > 0 {
		j.warnings = append(j.warnings, fmt.Sprintf("%s also holds %s of earlier settings, inputs or builds. Only those in its %s count here.",
			localName(dir), counted(others, "run"), sweepTableFile))
	}
	return nil
}

func reportedRun(record *sweep.Record, settings map[string]string) report.Run {
	if record.Status != statusDone {
		return report.FailedRun(record.Key, settings, record.Error)
	}
	return report.NewRun(record.Key, settings, record.Result)
}

// settingsOf returns the value of each flag in the arguments of a sweep's run.
// Those of a repeated flag are joined, as in the table.
func settingsOf(args []string) map[string]string {
	settings := map[string]string{}
	for pair := range slices.Chunk(args[1:], 2) { // after the command
		flag, value := strings.TrimPrefix(pair[0], "--"), pair[len(pair)-1]
		if earlier, repeated := settings[flag]; repeated {
			value = earlier + "; " + value
		}
		settings[flag] = value
	}
	return settings
}
