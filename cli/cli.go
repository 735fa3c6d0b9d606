// Package cli is the riskgym command line.
//
// A program that appends its own entries to [DefaultCatalog] and calls [Main]
// gets every command for them. [Run] runs a command in the calling process.
package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/list"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spec"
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
	s := session.New(preferOwn(catalog), stdin, stdout, stderr)
	err := execute(ctx, s, args)
	if err == nil {
		return session.StatusDone
	}
	status := session.ExitStatus(ctx, err)
	if status == session.StatusInterrupted {
		err = session.ErrInterrupted
	}
	s.PrintError(err)
	return status
}

// execute takes a command through all its stages.
func execute(ctx context.Context, s *session.Session, args []string) (err error) {
	defer session.CatchPanic(&err)
	if err := validate(s.Catalog); err != nil {
		return err
	}
	defer s.Close()
	job, err := s.Prepare(ctx, rootCommand(s), args, commands(remote.From(ctx))...)
	if err != nil || job == nil {
		return err
	}
	result, err := job.Run(s.WithBudget(ctx), s)
	if err == nil {
		err = s.Finish(result)
	}
	if err != nil || result == nil {
		return err
	}
	return s.Render(result)
}

// preferOwn drops the built-in entries whose names a program has taken.
func preferOwn(c Catalog) Catalog {
	c.Envs, c.Agents = spec.PreferOwn(c.Envs), spec.PreferOwn(c.Agents)
	c.Measures, c.Policies = spec.PreferOwn(c.Measures), spec.PreferOwn(c.Policies)
	c.OptimizeProblems, c.SelectProblems = spec.PreferOwn(c.OptimizeProblems), spec.PreferOwn(c.SelectProblems)
	c.DecideProblems = spec.PreferOwn(c.DecideProblems)
	return c
}

// validate finds the mistakes that the author of an entry can make.
func validate(c Catalog) error {
	for _, s := range list.Sections(c) {
		for i := range s.Entries {
			e := spec.EntryOf(s.Entries[i])
			if slices.Contains(spec.NamesOf(s.Entries[:i]), e.Name) {
				return fmt.Errorf("the catalog has two %s named %q", s.Name, e.Name)
			}
			if err := spec.Validate(e); err != nil {
				return fmt.Errorf("the catalog entry %q: %w", e.Name, err)
			}
		}
	}
	return nil
}
