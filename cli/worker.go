package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/sweep"
)

type workerCommand struct {
	worker    remote.Worker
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
	c.worker.Declare(flags)
	return declared
}

func (c *workerCommand) prepare(context.Context, *session, []string) (job, error) {
	return c, c.worker.Check()
}

// run ends only with an error, since it goes on until it is interrupted.
func (c *workerCommand) run(ctx context.Context, s *session) (result, error) {
	dir, err := os.MkdirTemp(c.workDir, "riskgym-worker-")
	if err != nil {
		return nil, flagError("work-dir", cmp.Or(c.workDir, os.TempDir()), atomicfile.Cause(err))
	}
	defer os.RemoveAll(dir)
	err = c.worker.Serve(ctx, remote.Host{
		Log: s.log, Slots: cmp.Or(s.workers, runtime.GOMAXPROCS(0)), Dir: dir,
		Execute: func(ctx context.Context, run sweep.Run, files map[string]string) sweep.Outcome {
			return executeRun(ctx, s.catalog, run, files, dir, c.allowExec)
		},
	})
	return nil, fmt.Errorf("worker: %w", cmp.Or(err, errInterrupted))
}
