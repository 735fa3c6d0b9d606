// Package report is the command that shows saved runs on one page.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/warning"
)

// Command holds the flags of report.
type Command struct{ out string }

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report DIR... --out FILE",
		Short: "Show saved runs on one page, with intervals across seeds",
		Long: `Show saved runs on one page of HTML. Each DIR is the --out of train or of sweep.
Runs that differ only by seed are grouped, and their mean gets an interval.`,
		Example: `  riskgym train --episodes 5000 --seed 1 --out runs/one
  riskgym train --episodes 5000 --seed 2 --out runs/two
  riskgym report runs/one runs/two --out runs.html`,
	}
	flagset.Text(cmd.Flags(), &c.out, "out", "FILE", "the page to write")
	return cmd
}

func (c *Command) Prepare(ctx context.Context, _ *session.Session, dirs []string) (session.Job, error) {
	if len(dirs) == 0 || c.out == "" {
		return nil, errors.New("report needs folders and --out, such as: riskgym report runs/one runs/two --out runs.html")
	}
	if err := pages.CheckFile(c.out); err != nil {
		return nil, session.FlagError("out", c.out, err)
	}
	j := &job{out: c.out, origins: origins{}}
	for _, dir := range dirs {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := j.read(ctx, dir); err != nil {
			return nil, fmt.Errorf("%q: %w", dir, err)
		}
	}
	return j, nil
}

type job struct {
	out      string
	runs     []pages.Run
	origins  origins
	warnings warning.List
	pending  int // runs of sweeps that have not ended

	record *store.TrainRecord // of the last folder of train
	output []byte             // and all its result.json
}

func (j *job) read(ctx context.Context, dir string) error {
	if info, err := os.Stat(dir); err != nil {
		return atomicfile.Cause(err)
	} else if !info.IsDir() {
		return errors.New("it is a file; name the folder that was given to --out")
	}
	keys, err := store.Folder(dir).Keys()
	if err != nil {
		return err
	}
	if _, err := os.Stat(filepath.Join(dir, store.TableFile)); err == nil || len(keys) > 0 {
		return j.readSweep(ctx, dir, keys)
	}
	if j.record, j.output, err = store.ReadTrain(dir); err != nil {
		return err
	}
	return j.add(pages.NewRun(dir, j.record.Settings, j.output), "train", j.record.Build, nil)
}

func (j *job) add(run pages.Run, command, build string, inputs []remote.Input) error {
	if len(j.runs) == store.MaxRuns {
		return fmt.Errorf("this makes more than %s, which is the limit of a report", spelling.Counted(store.MaxRuns, "run"))
	}
	j.origins.note(len(j.runs), "command", command)
	j.origins.note(len(j.runs), "build", cmp.Or(build, "unknown"))
	for _, input := range inputs {
		j.origins.note(len(j.runs), "contents of "+input.Name, fmt.Sprintf("%.8s", input.SHA256))
	}
	j.runs = append(j.runs, run)
	return nil
}

func (j *job) Run(_ context.Context, s *session.Session) (_ session.Result, err error) {
	warnings := slices.Concat(j.warnings, j.origins.separate(j.runs))
	var page []byte
	if len(j.runs) == 1 && j.record != nil {
		page, err = pages.Single(j.record.Command, j.output, j.record.Details)
	} else {
		title := "Runs compared"
		if j.pending > 0 {
			title += ", without " + spelling.Counted(j.pending, "unfinished run")
		}
		page, err = pages.Compare(title, render.ShellCommand(s.Args), j.runs, warnings.Messages()...)
	}
	if err != nil {
		return nil, session.BadInput(err)
	}
	if err := atomicfile.Write(j.out, page); err != nil {
		return nil, pages.Failure(j.out, err)
	}
	return &Result{Out: j.out, Runs: len(j.runs), Warnings: render.NewWarnings(warnings)}, nil
}

// Result is what report prints.
type Result struct {
	Out  string `json:"out"`
	Runs int    `json:"runs"`
	render.Warnings
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "Saved %s, a report on %s.\n", render.Printable(r.Out), spelling.Counted(r.Runs, "run"))
	r.WriteWarnings(w)
}
