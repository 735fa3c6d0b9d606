package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/report"
	"github.com/riskgym/riskgym/internal/sweep"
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
	j := &reportJob{out: c.out, origins: origins{}}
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
	out      string
	runs     []report.Run
	origins  origins
	warnings []string
	pending  int // runs of sweeps that have not ended

	record *runRecord // of the last folder of train
	output []byte     // and all its result.json
}

func (j *reportJob) read(ctx context.Context, dir string) error {
	if info, err := os.Stat(dir); err != nil {
		return atomicfile.Cause(err)
	} else if !info.IsDir() {
		return errors.New("it is a file; name the folder that was given to --out")
	}
	keys, err := sweep.Folder(dir).Keys()
	if err != nil {
		return err
	}
	if _, err := os.Stat(filepath.Join(dir, sweepTableFile)); err == nil || len(keys) > 0 {
		return j.readSweep(ctx, dir, keys)
	}
	return j.readTrain(dir)
}

func (j *reportJob) readTrain(dir string) (err error) {
	j.output, err = sweep.ReadResult(filepath.Join(dir, runResultFile))
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("it has no %s; name the --out of a sweep or of a finished run (train --resume finishes one)", runResultFile)
	} else if err != nil {
		return err
	}
	j.record = &runRecord{}
	if err := json.Unmarshal(j.output, j.record); err != nil || j.record.Settings == nil {
		return fmt.Errorf("its %s is damaged, or is not from train; train --resume writes it again", runResultFile)
	}
	return j.add(report.NewRun(dir, j.record.Settings, j.output), "train", j.record.Build, nil)
}

func (j *reportJob) add(run report.Run, command, build string, inputs []sweep.Input) error {
	if len(j.runs) == sweep.MaxRuns {
		return fmt.Errorf("this makes more than %s, which is the limit of a report", counted(sweep.MaxRuns, "run"))
	}
	j.origins.note(len(j.runs), "command", command)
	j.origins.note(len(j.runs), "build", cmp.Or(build, "unknown"))
	for _, input := range inputs {
		j.origins.note(len(j.runs), "contents of "+input.Name, fmt.Sprintf("%.8s", input.SHA256))
	}
	j.runs = append(j.runs, run)
	return nil
}

func (j *reportJob) run(_ context.Context, s *session) (_ result, err error) {
	warnings := slices.Concat(j.warnings, j.origins.separate(j.runs))
	var page []byte
	if len(j.runs) == 1 && j.record != nil {
		page, err = report.Single(j.record.Command, j.output, j.record.Details)
	} else {
		title := "Runs compared"
		if j.pending > 0 {
			title += ", without " + counted(j.pending, "unfinished run")
		}
		page, err = report.Compare(title, shellCommand(s.args), j.runs, warnings...)
	}
	if err != nil {
		return nil, inputError{err}
	}
	if err := atomicfile.Write(j.out, page); err != nil {
		return nil, reportFailure(j.out, err)
	}
	return &reportResult{Out: j.out, Runs: len(j.runs), Warnings: append([]string{}, warnings...)}, nil
}

type reportResult struct {
	Out      string   `json:"out"`
	Runs     int      `json:"runs"`
	Warnings []string `json:"warnings"`
}

func (r *reportResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "Saved %s, a report on %s.\n", printable(r.Out), counted(r.Runs, "run"))
	for _, warning := range r.Warnings {
		fmt.Fprintf(w, "warning: %s\n", printable(warning))
	}
}
