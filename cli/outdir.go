package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"
)

// The files of a run.
const (
	policyFile     = "policy.json"
	metricsFile    = "metrics.csv"
	checkpointFile = "checkpoint.json"
)

// outDir is the folder that --out names. Its path is empty if there is none.
type outDir struct {
	path  string
	force bool
}

func (o *outDir) declare(flags *pflag.FlagSet, help string) {
	textFlag(flags, &o.path, "out", "DIR", help)
	flags.BoolVar(&o.force, "force", false, "overwrite an earlier run in --out")
}

func (o outDir) file(name string) string { return filepath.Join(o.path, name) }

// check returns an error if the files could not be written, or would replace
// others without --force. It leaves the disk as it was.
func (o outDir) check(files ...string) error {
	if o.path == "" {
		return nil
	}
	if err := probeFolder(o.path); err != nil {
		return flagError("out", o.path, err)
	}
	for _, file := range files {
		switch info, err := os.Lstat(o.file(file)); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return flagError("out", o.path, err)
		case info.IsDir():
			return flagError("out", o.path, fmt.Errorf("its %s is a folder; choose another --out", file))
		case !o.force && file == checkpointFile:
			return flagError("out", o.path, fmt.Errorf("it already has a %s; go on from it with --resume, or overwrite it with --force", file))
		case !o.force:
			return flagError("out", o.path, fmt.Errorf("it already has a %s; choose another folder, or overwrite it with --force", file))
		}
	}
	return nil
}

// probeFolder tries to write in the folder or, if that is yet to be made, in
// the nearest one above it.
func probeFolder(path string) error {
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

func (o outDir) create() error {
	if err := os.MkdirAll(o.path, 0o777); err != nil {
		return flagError("out", o.path, err)
	}
	return nil
}
