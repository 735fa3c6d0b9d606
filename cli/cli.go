// Package cli is the riskgym command line, and the catalog that turns specs
// such as "cvar:alpha=0.1" into environments, agents, measures and policies.
//
// A program that appends its own entries to [DefaultCatalog] and calls [Main]
// gets every command for them. [Run] runs a command in the calling process.
package cli

import (
	"context"
	"io"
	"os"

	"github.com/riskgym/riskgym/internal/remote"
)

// Main runs the command that the process's arguments give, and exits. Ctrl-C
// stops the command in good order, and a second one stops it at once.
func Main(catalog Catalog) {
	os.Exit(Run(remote.Process(), catalog, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// Run runs one command, such as []string{"train", "--seed", "2"}, and returns
// its exit status: 0 if it is done, 1 if it failed, 2 for bad flags or input,
// and 130 if ctx was cancelled. Calls share no state, and may run concurrently.
func Run(ctx context.Context, catalog Catalog, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	s := newSession(catalog, stdin, stdout, stderr)
	s.remote = remote.From(ctx)
	err := s.execute(ctx, args)
	if err == nil {
		return statusDone
	}
	status := exitStatus(ctx, err)
	if status == statusInterrupted {
		err = errInterrupted
	}
	s.printError(err)
	return status
}

// execute takes a command through all its stages.
func (s *session) execute(ctx context.Context, args []string) (err error) {
	defer catchPanic(&err)
	if err := s.catalog.validate(); err != nil {
		return err
	}
	job, err := s.prepare(ctx, args)
	if err != nil || job == nil {
		return err
	}
	result, err := job.run(ctx, s)
	if err != nil {
		return err
	}
	return s.render(result)
}
