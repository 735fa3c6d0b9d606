package cli

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/riskgym/riskgym/internal/report"
	"github.com/riskgym/riskgym/internal/sweep"
)

// readSweep adds the ended runs that the sweep's table lists. The folder may also
// hold those of earlier inputs and builds, which must not count.
func (j *reportJob) readSweep(ctx context.Context, dir string) error {
	file, err := os.Open(filepath.Join(dir, sweepTableFile))
	if err != nil {
		return err
	}
	defer file.Close()
	rows, seen, before := csv.NewReader(file), map[string]bool{}, len(j.runs)
	if header, err := rows.Read(); err != nil || header[0] != "key" {
		return fmt.Errorf("its %s is not from sweep", sweepTableFile)
	}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return fmt.Errorf("%s: %w", sweepTableFile, err)
		}
		if seen[row[0]] {
			continue
		}
		seen[row[0]] = true
		record, err := sweep.Folder(dir).Load(row[0])
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if record == nil {
			j.pending++
			continue
		}
		j.runs = append(j.runs, report.Run{Name: record.Key, Settings: settingsOf(record.Args), Result: record.Result, Error: record.Error})
	}
	if len(j.runs) == before {
		return errors.New("none of its runs has ended; run the sweep again")
	}
	return nil
}

// settingsOf returns the value of each flag in the arguments of a sweep's run.
// Those of a repeated flag are joined.
func settingsOf(args []string) map[string]string {
	settings := map[string]string{}
	for i := 1; i+1 < len(args); i += 2 { // the command, then pairs
		flag := strings.TrimPrefix(args[i], "--")
		settings[flag] = strings.TrimSpace(settings[flag] + " " + args[i+1])
	}
	return settings
}
