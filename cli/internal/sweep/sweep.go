// Package sweep is the command that runs a grid of settings and seeds. It checks the
// whole grid, hands the runs to a backend, and sums up their outcomes.
package sweep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/warning"
)

// Command holds the flags of sweep.
type Command struct {
	Remote remote.Sweep // nil without package cluster
	out    session.OutDir
	shard  shard
	flags  *pflag.FlagSet
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep FILE --out DIR",
		Short: "Run a grid of settings and seeds, and compare the results",
		Long: `Run train, evaluate, optimize, select, solve or frontier for every setting and seed in a YAML file,
one run on each core, and end with a table and a report. The whole file is checked
first. A rerun skips the runs that are done, and tries the failed ones again.`,
		Example: `  riskgym sweep examples/sweep/train.yaml --out runs/sweep
  riskgym sweep examples/sweep/evaluate.yaml --out runs/shared --shard 1/3`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" || args[0] == "-" {
				return errors.New("sweep needs the name of one file, as in: riskgym sweep grid.yaml --out runs/grid")
			}
			return nil
		},
	}
	c.flags, c.shard = cmd.Flags(), shard{1, 1}
	flagset.Text(c.flags, &c.out.Path, "out", "DIR", "folder for the runs, "+store.TableFile+" and "+store.PageFile)
	c.flags.Var(flagset.Checked(&c.shard, "I/N", parseShard), "shard", "do only part I of N, counting from 1; the parts may share --out")
	if c.Remote != nil {
		c.Remote.Declare(c.flags)
	}
	return cmd
}

// shard is every count-th run, from the index-th.
type shard struct{ index, count int }

func (s shard) String() string { return fmt.Sprintf("%d/%d", s.index, s.count) }

func (s shard) has(run int) bool { return run%s.count == s.index-1 }

func parseShard(text string) (shard, error) {
	first, second, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(first)
	count, countErr := strconv.Atoi(second)
	if indexErr != nil || countErr != nil || index < 1 || index > count {
		return shard{}, fmt.Errorf("%q is not I/N with I from 1 to N, such as 2/8", text)
	}
	return shard{index, count}, nil
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, args []string) (_ session.Job, err error) {
	switch {
	case c.out.Path == "":
		return nil, errors.New("sweep needs --out, the folder for its results")
	case c.flags.Changed("seed"):
		return nil, errors.New("--seed does not apply to a sweep; list the seeds in its file, as in seeds: 1..20")
	}
	j := &job{file: args[0], out: c.out, shard: c.shard}
	if err := j.checkFolder(ctx); err != nil {
		return nil, err
	}
	if c.Remote != nil {
		if j.backend, err = c.Remote.Backend(s.Log); err != nil {
			return nil, err
		}
	}
	if j.backend == nil {
		j.backend = Pool{Workers: s.Workers, Run: func(ctx context.Context, run remote.Run, files map[string]string, dir string) remote.Outcome {
			return j.plan.programs.Guard(ctx, s.Catalog, run, func() remote.Outcome { return Execute(ctx, s.Catalog, run, files, dir, true) })
		}}
	}
	j.plan, err = planSweep(ctx, s, j.file)
	return j, err
}

type job struct {
	file    string
	plan    *plan
	out     session.OutDir
	shard   shard
	backend remote.Backend

	warnings   warning.List
	summarized bool
}

func (j *job) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	r, err := j.sweep(ctx, s)
	if err != nil || r.failedHere == 0 {
		return r, err
	}
	return nil, errors.Join(s.Render(r), fmt.Errorf("%s failed; the same command tries only those again", spelling.Counted(r.failedHere, "run")))
}

func (j *job) sweep(ctx context.Context, s *session.Session) (*Result, error) {
	if err := os.MkdirAll(j.out.File("runs"), 0o777); err != nil {
		return nil, session.FlagError("out", j.out.Path, err)
	}
	defer j.enter(ctx)()
	var todo []remote.Run
	skipped := 0
	for i, run := range j.plan.runs {
		if !j.shard.has(i) {
			continue
		}
		switch record, _, err := j.load(ctx, run.Key); {
		case err != nil:
			return nil, err
		case j.folder().Done(record):
			skipped++
		default:
			todo = append(todo, run)
		}
	}
	if len(todo) > 0 {
		// The table lists the runs from the start, so that report finds those of a
		// sweep that never ends.
		if _, err := j.summarize(ctx, s); err != nil {
			return nil, err
		}
		if err := j.execute(ctx, s, todo); err != nil {
			return nil, err
		}
	}
	r, err := j.summarize(ctx, s)
	if err != nil {
		return nil, err
	}
	r.Ran, r.Skipped = len(todo), skipped
	return r, nil
}

// execute saves each outcome as it comes. A backend may deliver one twice.
func (j *job) execute(ctx context.Context, s *session.Session, runs []remote.Run) error {
	if _, local := j.backend.(Pool); !local {
		if err := j.tieToFolder(runs); err != nil {
			return err
		}
	}
	bar := s.ShowProgress("sweeping", len(runs))
	defer bar.Close()
	byKey, saved := make(map[string]remote.Run, len(runs)), map[string]bool{}
	for _, run := range runs {
		byKey[run.Key] = run
	}
	var mu sync.Mutex
	err := j.backend.Execute(ctx, runs, j.plan.sources.Open, func(o remote.Outcome) error {
		run, wanted := byKey[o.Key]
		if !wanted {
			return nil // done before this command began
		}
		if err := j.folder().Save(run, o, session.PolicyFile); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		saved[o.Key] = true
		bar.Set(len(saved))
		s.Log.WithField("key", o.Key).WithField("status", o.Status).Infof("run %d of %d", len(saved), len(runs))
		return nil
	})
	if err == nil && len(saved) < len(runs) {
		err = fmt.Errorf("only %d of %d runs came back; the same command does the rest", len(saved), len(runs))
	}
	return err
}
