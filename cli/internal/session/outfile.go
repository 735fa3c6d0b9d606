package session

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
)

// OutFile is the file that --out names.
type OutFile struct {
	Path  string
	Force bool
}

func (o *OutFile) Declare(flags *pflag.FlagSet, help string) {
	flagset.Text(flags, &o.Path, "out", "FILE", help)
	flags.BoolVar(&o.Force, "force", false, "overwrite --out")
}

// Check returns an error if the file could not be written, or would replace another without --force.
func (o OutFile) Check() error {
	info, err := os.Stat(o.Path)
	switch {
	case err == nil && info.IsDir():
		err = errors.New("it is a folder; name a file")
	case err == nil && !o.Force:
		err = errors.New("it already exists; choose another name, or overwrite it with --force")
	default:
		err = ProbeFolder(filepath.Dir(o.Path))
	}
	return o.blame(err)
}

// CreateFolder makes the file's folder, if it is missing.
func (o OutFile) CreateFolder() error { return o.blame(os.MkdirAll(filepath.Dir(o.Path), 0o777)) }

func (o OutFile) blame(err error) error {
	if err == nil {
		return nil
	}
	return FlagError("out", o.Path, err)
}
