package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/report"
)

type reportCommand struct{ out string }

func (c *reportCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report DIR... --out FILE",
		Short: "Show saved runs on one page, with intervals across seeds",
		Long: `Show saved runs on one page of HTML. Each DIR is the --out of train or of sweep.
Runs that differ only by seed are grouped, and their mean gets an interval.`,
		Example: `  riskgym train --episodes 5000 --seed 1 --out runs/one
  riskgym train --episodes 5000 --seed 2 --out runs/two
  riskgym report runs/one runs/two --out runs.html`,
	}
	textFlag(cmd.Flags(), &c.out, "out", "FILE", "the page to write")
	return cmd
}

func (c *reportCommand) prepare(ctx context.Context, _ *session, dirs []string) (job, error) {
	if len(dirs) == 0 || c.out == "" {
		return nil, errors.New("report needs folders and --out, such as: riskgym report runs/one runs/two --out runs.html")
	}
	if err := checkReportFile(c.out); err != nil {
		return nil, flagError("out", c.out, err)
	}
	j := &reportJob{out: c.out}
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

type reportJob struct {
	out     string
	runs    []report.Run
	pending int        // runs of sweeps that have not ended
	record  *runRecord // of the last folder of train
}

func (j *reportJob) read(ctx context.Context, dir string) error {
	if info, err := os.Stat(dir); err != nil {
		return atomicfile.Cause(err)
	} else if !info.IsDir() {
		return errors.New("it is a file; name the folder that was given to --out")
	}
	if _, err := os.Stat(filepath.Join(dir, sweepTableFile)); err == nil {
		return j.readSweep(ctx, dir)
	}
	output, err := os.ReadFile(filepath.Join(dir, runResultFile))
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("it has no %s; name the --out of a sweep or of a finished run (train --resume finishes one)", runResultFile)
	} else if err != nil {
		return err
	}
	j.record = &runRecord{}
	if err := json.Unmarshal(output, j.record); err != nil || j.record.Settings == nil {
		return fmt.Errorf("its %s is damaged, or is not from train; train --resume writes it again", runResultFile)
	}
	j.runs = append(j.runs, report.Run{Name: dir, Settings: j.record.Settings, Result: output})
	return nil
}

func (j *reportJob) run(_ context.Context, s *session) (_ result, err error) {
	var page []byte
	if len(j.runs) == 1 && j.record != nil {
		page, err = report.Single(j.record.Command, j.runs[0].Result, j.record.Details)
	} else {
		title := "Runs compared"
		if j.pending > 0 {
			title += ", without " + counted(j.pending, "unfinished run")
		}
		page, err = report.Compare(title, shellCommand(s.args), j.runs)
	}
	if err != nil {
		return nil, inputError{err}
	}
	if err := atomicfile.Write(j.out, page); err != nil {
		return nil, reportFailure(j.out, err)
	}
	return &reportResult{Out: j.out, Runs: len(j.runs)}, nil
}

type reportResult struct {
	Out  string `json:"out"`
	Runs int    `json:"runs"`
}

func (r *reportResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "Saved %s, a report on %s.\n", printable(r.Out), counted(r.Runs, "run"))
}
