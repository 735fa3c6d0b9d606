package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/remote"
)

// ReadTrain returns the record of a folder of train, and all its result.json.
func ReadTrain(dir string) (record *TrainRecord, output []byte, err error) {
	output, err = ReadResult(filepath.Join(dir, ResultFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("it has no %s; name the --out of a sweep or of a finished run (train --resume finishes one)", ResultFile)
	} else if err != nil {
		return nil, nil, err
	}
	record = &TrainRecord{}
	if err := json.Unmarshal(output, record); err != nil || record.Settings == nil {
		return nil, nil, fmt.Errorf("its %s is damaged, or is not from train; train --resume writes it again", ResultFile)
	}
	return record, output, nil
}

// The files that describe a finished run.
const (
	ResultFile = "result.json"
	ReportFile = "report.html"
)

// TrainRecord is what result.json holds beside the fields of the result.
type TrainRecord struct {
	Version  int               `json:"version"` // of the format; a file without one is of version 1
	Build    string            `json:"build"`
	Settings map[string]string `json:"settings"`
	Command  string            `json:"command"`
	Details  pages.Details     `json:"details"`
}

// DropTrain keeps the report of an overwritten run from standing beside the
// new policy, should scoring fail. Only --force drops one of a newer format.
func DropTrain(out session.OutDir) error {
	if _, err := ReadResult(out.File(ResultFile)); errors.Is(err, remote.ErrRefused) && !out.Force {
		return session.BadInput(err)
	}
	for _, file := range []string{ResultFile, ReportFile} {
		if err := os.Remove(out.File(file)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
