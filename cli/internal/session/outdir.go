package session

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/internal/spec"
)

// The files of a run.
const (
	PolicyFile     = spec.PolicyFile
	MetricsFile    = "metrics.csv"
	CheckpointFile = "checkpoint.json"
)

// OutDir is the folder that --out names. Its path is empty if there is none.
type OutDir struct {
	Path  string
	Force bool
}

func (o *OutDir) Declare(flags *pflag.FlagSet, help string) {
	flagset.Text(flags, &o.Path, "out", "DIR", help)
	flags.BoolVar(&o.Force, "force", false, "overwrite an earlier run in --out")
}

// File returns the path of a file in the folder.
func (o OutDir) File(name string) string { return filepath.Join(o.Path, name) }

// Check returns an error if the files could not be written, or would replace
// others without --force. It leaves the disk as it was.
func (o OutDir) Check(files ...string) error {
	if o.Path == "" {
		return nil
	}
	if err := ProbeFolder(o.Path); err != nil {
		return FlagError("out", o.Path, err)
	}
	for _, file := range files {
		switch info, err := os.Lstat(o.File(file)); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return FlagError("out", o.Path, err)
		case info.IsDir():
			return FlagError("out", o.Path, fmt.Errorf("its %s is a folder; choose another --out", file))
		case !o.Force && file == CheckpointFile:
			return FlagError("out", o.Path, fmt.Errorf("it already has a %s; go on from it with --resume, or overwrite it with --force", file))
		case !o.Force:
			return FlagError("out", o.Path, fmt.Errorf("it already has a %s; choose another folder, or overwrite it with --force", file))
		}
	}
	return nil
}

// ProbeFolder tries to write in the folder or, if that is yet to be made, in
// the nearest one above it.
func ProbeFolder(path string) error {
	info, err := os.Stat(path)
	for err != nil && path != filepath.Dir(path) {
		path = filepath.Dir(path)
		info, err = os.Stat(path)
	}
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file, not a folder", path)
	}
	probe, err := os.CreateTemp(path, ".riskgym-*")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", path, errors.Unwrap(err))
	}
	// RemoveAll does not mind if a run in the folder took the probe for a leftover.
	return errors.Join(probe.Close(), os.RemoveAll(probe.Name()))
}

// Create makes the folder, if it is missing.
func (o OutDir) Create() error {
	if err := os.MkdirAll(o.Path, 0o777); err != nil {
		return FlagError("out", o.Path, err)
	}
	return nil
}
