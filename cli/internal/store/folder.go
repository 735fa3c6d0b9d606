package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
)

// Folder is where a sweep keeps its outcomes, each in runs/KEY. Several processes
// may use one at the same time.
type Folder string

// Record is what a folder holds of one run.
type Record struct {
	Version int    `json:"version"` // of the format
	Build   string `json:"build"`   // that executed the run
	remote.Run
	Status int             `json:"status"`
	Error  string          `json:"error,omitempty"`
	Files  []string        `json:"files,omitempty"`
	Result json.RawMessage `json:"result,omitempty"`
}

func (f Folder) path(key, file string) string { return filepath.Join(string(f), "runs", key, file) }

// Keys lists the runs that have a place in the folder, of any sweep.
func (f Folder) Keys() (keys []string, err error) {
	entries, err := os.ReadDir(f.path("", ""))
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	}
	for _, entry := range entries {
		if remote.IsKey(entry.Name()) {
			keys = append(keys, entry.Name())
		}
	}
	return keys, err
}

// Load returns the record of a run, or nil if it is missing or damaged. One of a
// newer format is an error.
func (f Folder) Load(key string) (*Record, error) {
	data, err := ReadResult(f.path(key, ResultFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var r Record
	whole := json.Unmarshal(data, &r) == nil && r.Version >= 1 && r.Key == key && len(r.Args) > 0 &&
		(r.Status != 0 && r.Error != "" || r.Status == 0 && r.Error == "" && len(r.Result) > 0)
	if !whole {
		return nil, nil
	}
	return &r, nil
}

// Done reports whether a record is of a success that still has all its files.
func (f Folder) Done(r *Record) bool {
	return r != nil && r.Status == 0 && !slices.ContainsFunc(r.Files, func(file string) bool {
		_, err := os.Stat(f.path(r.Key, file))
		return err != nil
	})
}

// Save writes an outcome's files, of which it keeps only those named, and then its
// record. A failure does not replace a success, and nothing replaces a newer format.
func (f Folder) Save(run remote.Run, o remote.Outcome, files ...string) error {
	if old, err := f.Load(run.Key); err != nil || o.Status != 0 && f.Done(old) {
		return err
	}
	if err := os.MkdirAll(f.path(run.Key, ""), 0o777); err != nil {
		return err
	}
	r := Record{Version: Format, Build: remote.Version(), Run: run, Status: o.Status, Error: o.Error, Result: o.Result}
	if r.Status != 0 && r.Error == "" {
		r.Error = "it failed without a message"
	}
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
	if text.Len() > maxRecord {
		return remote.Refusef("the result of run %s has %d bytes, and the limit is %d MiB", run.Key, text.Len(), maxRecord>>20)
	}
	return f.write(run.Key, ResultFile, text.Bytes())
}

func (f Folder) write(key, file string, data []byte) error {
	if err := atomicfile.Write(f.path(key, file), data); err != nil {
		return fmt.Errorf("writing %s: %w", f.path(key, file), err)
	}
	return nil
}
