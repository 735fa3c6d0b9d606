package sweep

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/riskgym/riskgym/internal/atomicfile"
)

const recordFile = "result.json"

// Folder is where a sweep keeps its outcomes, each in runs/KEY. Several processes
// may use one at the same time.
type Folder string

// Record is what a folder holds of one run.
type Record struct {
	Run
	Version string          `json:"version"`
	Status  int             `json:"status"`
	Error   string          `json:"error,omitempty"`
	Files   []string        `json:"files,omitempty"`
	Result  json.RawMessage `json:"result,omitempty"`
}

func (f Folder) path(key, file string) string { return filepath.Join(string(f), "runs", key, file) }

// Load returns the record of a run, or nil if it is missing, is damaged or has
// lost a file, so that the run is done again.
func (f Folder) Load(key string) (*Record, error) {
	data, err := os.ReadFile(f.path(key, recordFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var r Record
	whole := json.Unmarshal(data, &r) == nil && r.Key == key && (r.Status != 0 || len(r.Result) > 0)
	for _, file := range r.Files {
		_, err := os.Stat(f.path(key, file))
		whole = whole && err == nil
	}
	if !whole {
		return nil, nil
	}
	return &r, nil
}

// Save writes an outcome's files, of which it keeps only those named, and then its
// record. A failure does not replace a success.
func (f Folder) Save(run Run, o Outcome, files ...string) error {
	if o.Status != 0 {
		if old, err := f.Load(run.Key); err != nil || old != nil && old.Status == 0 {
			return err
		}
	}
	if err := os.MkdirAll(f.path(run.Key, ""), 0o777); err != nil {
		return err
	}
	r := Record{Run: run, Version: Version(), Status: o.Status, Error: o.Error, Result: o.Result}
	for _, file := range files {
		if data, ok := o.Files[file]; ok {
			if err := f.write(run.Key, file, data); err != nil {
				return err
			}
			r.Files = append(r.Files, file)
		}
	}
	// A backend that passes the result through encoding/json escapes <, > and &.
	// Escaping them here too gives every backend the same bytes.
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(r); err != nil {
		return fmt.Errorf("the result of run %s: %w", run.Key, err)
	}
	return f.write(run.Key, recordFile, text.Bytes())
}

func (f Folder) write(key, file string, data []byte) error {
	if err := atomicfile.Write(f.path(key, file), data); err != nil {
		return fmt.Errorf("writing %s: %w", f.path(key, file), err)
	}
	return nil
}
