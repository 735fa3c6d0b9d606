package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"

	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/sweep"
)

// Extension is how package cluster takes sweeps to other machines, without this
// package linking its dependencies. Programs call cluster.Main and not this.
type Extension struct {
	// Sweep adds flags to the sweep command. Its Backend is nil if they ask for
	// a sweep on this machine.
	Sweep interface {
		Declare(*pflag.FlagSet)
		Backend(*logrus.Logger) (sweep.Backend, error)
	}

	// Worker adds flags to the worker command, checks them, and takes runs.
	Worker interface {
		Declare(*pflag.FlagSet)
		Check() error
		Serve(context.Context, WorkerHost) error
	}
}

// WorkerHost is what the worker command lends to an [Extension].
type WorkerHost struct {
	Log   *logrus.Logger
	Slots int    // runs to execute at once
	Dir   string // a new folder, which is removed when the worker stops

	// Execute runs a command that reads only the files, given by input name.
	Execute func(ctx context.Context, run sweep.Run, files map[string]string) sweep.Outcome
}

// Extend returns the catalog with an extension, which is made anew for each
// command.
func Extend(catalog Catalog, extension func() Extension) Catalog {
	catalog.extension = extension
	return catalog
}

// extended returns the commands with what the catalog's extension adds.
func (c Catalog) extended(commands []command) []command {
	if c.extension == nil {
		return commands
	}
	extension := c.extension()
	for _, command := range commands {
		if sweeping, ok := command.(*sweepCommand); ok {
			sweeping.hook = extendedSweep{extension}
		}
	}
	return append(commands, &workerCommand{extension: extension})
}

type extendedSweep struct{ Extension }

func (e extendedSweep) declare(flags *pflag.FlagSet) { e.Sweep.Declare(flags) }

func (e extendedSweep) backend(_ context.Context, s *session) (sweep.Backend, error) {
	return e.Sweep.Backend(s.log)
}

type workerCommand struct {
	extension Extension
	workDir   string
	allowExec bool
}

func (c *workerCommand) declare() *cobra.Command {
	declared := &cobra.Command{
		Use:     "worker --temporal ADDRESS",
		Short:   "Execute the runs of sweeps from a Temporal server",
		Long:    "Execute the runs of sweeps from a Temporal server, --workers at once, until interrupted.\nA worker takes only the sweeps of its own build.",
		Example: "  riskgym worker --temporal 127.0.0.1:7233",
		Args:    noArgs,
	}
	flags := declared.Flags()
	flags.SortFlags = false
	textFlag(flags, &c.workDir, "work-dir", "DIR", "existing folder to work in (default the system's temporary one)")
	flags.BoolVar(&c.allowExec, "allow-exec", false, "let sweeps start programs, with all the rights of this worker")
	c.extension.Worker.Declare(flags)
	return declared
}

func (c *workerCommand) prepare(context.Context, *session, []string) (job, error) {
	return c, c.extension.Worker.Check()
}

// run ends only with an error, since it goes on until it is interrupted.
func (c *workerCommand) run(ctx context.Context, s *session) (result, error) {
	dir, err := os.MkdirTemp(c.workDir, "riskgym-worker-")
	if err != nil {
		return nil, flagError("work-dir", cmp.Or(c.workDir, os.TempDir()), atomicfile.Cause(err))
	}
	defer os.RemoveAll(dir)
	err = c.extension.Worker.Serve(ctx, WorkerHost{
		Log: s.log, Slots: cmp.Or(s.workers, runtime.GOMAXPROCS(0)), Dir: dir,
		Execute: func(ctx context.Context, run sweep.Run, files map[string]string) sweep.Outcome {
			return executeRun(ctx, s.catalog, run, files, dir, c.allowExec)
		},
	})
	return nil, fmt.Errorf("worker: %w", cmp.Or(err, errInterrupted))
}
