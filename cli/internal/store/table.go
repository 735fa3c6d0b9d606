package store

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spelling"
)

// maxSweepRow is well above the longest row that a sweep writes.
const maxSweepRow = 1 << 20

// guardedCell matches text that the table marks as no formula.
var guardedCell = regexp.MustCompile(`^'['\s]*[=+@-]`)

// ListedRun is what a sweep's table says of a run.
type ListedRun struct {
	Key      string
	Settings map[string]string // nil if there is no table
	Ended    bool
}

// ListRuns returns the runs of a sweep's table or, without one, those stored.
func ListRuns(ctx context.Context, path string, stored []string) (runs []ListedRun, err error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		for _, key := range stored {
			runs = append(runs, ListedRun{Key: key})
		}
		return runs, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	if runs, err = ReadTable(ctx, file); err != nil {
		return nil, fmt.Errorf("%s: %w", TableFile, err)
	}
	return runs, nil
}

// ReadTable returns each run once. It does not use package table, as a stored
// format must not depend on a guess at the delimiter and the header.
func ReadTable(ctx context.Context, text io.Reader) (runs []ListedRun, err error) {
	limited := &io.LimitedReader{R: text}
	rows := csv.NewReader(limited)
	next := func() ([]string, error) {
		limited.N = maxSweepRow
		row, err := rows.Read()
		if limited.N == 0 {
			err = fmt.Errorf("a row has more than %d MiB, which is the limit", maxSweepRow>>20)
		}
		return row, errors.Join(err, ctx.Err())
	}
	header, err := next()
	seed := slices.Index(header, "seed") // the flags stand between the key and it, and the status follows
	if err != nil || seed < 1 || seed > len(SweepFlags)+1 || slices.Index(header, "status") != seed+1 || strings.TrimPrefix(header[0], "\ufeff") != "key" {
		return nil, errors.New("it is not as sweep wrote it")
	}
	for seen := map[string]bool{}; ; {
		row, err := next()
		switch {
		case errors.Is(err, io.EOF):
			return runs, nil
		case err != nil:
			return nil, err
		case seen[row[0]]:
			continue
		case !remote.IsKey(row[0]):
			return nil, fmt.Errorf("%.80q is not the key of a run", row[0])
		case len(runs) == MaxRuns:
			return nil, fmt.Errorf("it has more than %s, which is the limit of a sweep", spelling.Counted(MaxRuns, "run"))
		}
		// The cells share the memory of their whole row, so those kept are copied.
		run := ListedRun{Key: strings.Clone(row[0]), Settings: map[string]string{}, Ended: row[seed+1] != pendingStatus}
		for column := 1; column <= seed; column++ {
			cell := row[column]
			if guardedCell.MatchString(cell) {
				cell = cell[1:]
			}
			run.Settings[header[column]] = strings.Clone(cell)
		}
		seen[run.Key], runs = true, append(runs, run)
	}
}

// ReportedRun returns a record as a page shows it.
func ReportedRun(record *Record, settings map[string]string) pages.Run {
	if record.Status != session.StatusDone {
		return pages.FailedRun(record.Key, settings, record.Error)
	}
	return pages.NewRun(record.Key, settings, record.Result)
}

// SettingsOf returns the value of each flag in the arguments of a sweep's run.
// Those of a repeated flag are joined, as in the table.
func SettingsOf(args []string) map[string]string {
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

// SweepFlags are the flags that a sweep may set. Each takes a value, writes
// nothing, and reads files only through the session's scope.
var SweepFlags = []string{
	"env", "problem", "data", "agent", "method", "estimator", "optimizer", "rule", "measure", "policy", "behavior",
	"episodes", "steps", "time", "eval-episodes", "evaluations", "final-evaluations", "budget", "initial", "points", "subject-to",
	"columns", "discount", "estimate-propensity", "losses", "serial", "hold-out", "confidence", "interval", "bounds",
}

// The files that sum up a sweep.
const (
	TableFile = "results.csv"
	PageFile  = "report.html"
)

// LocalName keeps this machine's folders out of a page that will be passed on.
func LocalName(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Base(path)
	}
	return path
}

// MaxRuns is the most runs of a sweep, and of a report.
const MaxRuns = 100_000
