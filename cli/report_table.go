package cli

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/internal/sweep"
)

// maxSweepRow is well above the longest row that a sweep writes.
const maxSweepRow = 1 << 20

// guardedCell matches text that the table marks as no formula.
var guardedCell = regexp.MustCompile(`^'['\s]*[=+@-]`)

// listedRun is what a sweep's table says of a run.
type listedRun struct {
	key      string
	settings map[string]string // nil if there is no table
	ended    bool
}

// listRuns returns the runs of a sweep's table or, without one, those stored.
func listRuns(ctx context.Context, path string, stored []string) (runs []listedRun, err error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		for _, key := range stored {
			runs = append(runs, listedRun{key: key})
		}
		return runs, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	if runs, err = readSweepTable(ctx, file); err != nil {
		return nil, fmt.Errorf("%s: %w", sweepTableFile, err)
	}
	return runs, nil
}

// readSweepTable returns each run once. It does not use package table, as a stored
// format must not depend on a guess at the delimiter and the header.
func readSweepTable(ctx context.Context, text io.Reader) (runs []listedRun, err error) {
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
	if err != nil || seed < 1 || seed > len(sweepFlags)+1 || slices.Index(header, "status") != seed+1 || strings.TrimPrefix(header[0], "\ufeff") != "key" {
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
		case !sweep.IsKey(row[0]):
			return nil, fmt.Errorf("%.80q is not the key of a run", row[0])
		case len(runs) == sweep.MaxRuns:
			return nil, fmt.Errorf("it has more than %s, which is the limit of a sweep", counted(sweep.MaxRuns, "run"))
		}
		// The cells share the memory of their whole row, so those kept are copied.
		run := listedRun{key: strings.Clone(row[0]), settings: map[string]string{}, ended: row[seed+1] != pendingStatus}
		for column := 1; column <= seed; column++ {
			cell := row[column]
			if guardedCell.MatchString(cell) {
				cell = cell[1:]
			}
			run.settings[header[column]] = strings.Clone(cell)
		}
		seen[run.key], runs = true, append(runs, run)
	}
}
