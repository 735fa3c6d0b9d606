// Package worker is the command that executes the runs of sweeps from a cluster.
package worker

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/sweep"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
)

// Command holds the flags of worker.
type Command struct {
	Worker    remote.Worker
	workDir   string
	allowExec bool
}

func (c *Command) Declare() *cobra.Command {
	declared := &cobra.Command{
		Use:     "worker --temporal ADDRESS",
		Short:   "Execute the runs of sweeps from a Temporal server",
		Long:    "Execute the runs of sweeps from a Temporal server, --workers at once, until interrupted.\nA worker takes only the sweeps of its own build.",
		Example: "  riskgym worker --temporal 127.0.0.1:7233",
		Args:    flagset.NoArgs,
	}
	flags := declared.Flags()
	flags.SortFlags = false
	flagset.Text(flags, &c.workDir, "work-dir", "DIR", "existing folder to work in (default the system's temporary one)")
	flags.BoolVar(&c.allowExec, "allow-exec", false, "let sweeps start programs, with all the rights of this worker")
	c.Worker.Declare(flags)
	return declared
}

func (c *Command) Prepare(context.Context, *session.Session, []string) (session.Job, error) {
	return c, c.Worker.Check()
}

// Run ends only with an error, since it goes on until it is interrupted.
func (c *Command) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	parent := cmp.Or(c.workDir, os.TempDir())
	dir, remove, err := sweep.Scratch(parent)
	if err != nil {
		return nil, session.FlagError("work-dir", parent, atomicfile.Cause(err))
	}
	defer remove()
	var programs sweep.Programs
	err = c.Worker.Serve(ctx, remote.Host{
		Log: s.Log, Slots: cmp.Or(s.Workers, runtime.GOMAXPROCS(0)), Dir: dir, AllowExec: c.allowExec,
		Execute: func(ctx context.Context, run remote.Run, files map[string]string) remote.Outcome {
			execute := func() remote.Outcome { return sweep.Execute(ctx, s.Catalog, run, files, dir, c.allowExec) }
			if !c.allowExec { // finding a program's files may start Python
				return execute()
			}
			return programs.Guard(ctx, s.Catalog, run, execute)
		},
	})
	return nil, fmt.Errorf("worker: %w", cmp.Or(err, session.ErrInterrupted))
}
