package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/report"
)

// reporting gives a command the flag --report.
type reporting struct {
	command
	path string
}

func (c *reporting) declare() *cobra.Command {
	cmd := c.command.declare()
	textFlag(cmd.Flags(), &c.path, "report", "FILE", "also write the result as a page of HTML, with charts")
	return cmd
}

func (c *reporting) prepare(ctx context.Context, s *session, args []string) (job, error) {
	if c.path == "" {
		return c.command.prepare(ctx, s, args)
	}
	if err := checkReportFile(c.path); err != nil {
		return nil, flagError("report", c.path, err)
	}
	j, err := c.command.prepare(ctx, s, args)
	return &reportingJob{j, c.path}, err
}

type reportingJob struct {
	job
	path string
}

func (j *reportingJob) run(ctx context.Context, s *session) (result, error) {
	s.sketch = &sketch{}
	r, err := j.job.run(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := j.write(ctx, s, r); err != nil {
		return nil, errors.Join(reportFailure(j.path, err), s.render(r)) // the work is not lost
	}
	return r, nil
}

func (j *reportingJob) write(ctx context.Context, s *session, r result) error {
	var details report.Details
	switch run := j.job.(type) {
	case *evaluateJob:
		details = s.sketch.details(run.measures, run.env.name, run.methodName)
		for _, p := range run.policies[:min(len(run.policies), maxSketched)] {
			details.Policies = append(details.Policies, s.policyChoices(ctx, run.env, p)...)
		}
	case *dataJob:
		details = s.sketch.details(run.measures, run.estimatorName)
	case *riskJob:
		details = s.sketch.details(run.measures)
	}
	output, err := json.Marshal(r)
	if err != nil {
		return err
	}
	page, err := report.Single(shellCommand(s.args), output, details)
	if err != nil {
		return err
	}
	return atomicfile.Write(j.path, page)
}

func reportFailure(path string, err error) error {
	return fmt.Errorf("writing the report %q: %w", path, atomicfile.Cause(err))
}

// checkReportFile returns an error if a report could not be written to path, or
// would replace anything but another report.
func checkReportFile(path string) error {
	switch info, err := os.Stat(path); {
	case path == "-", err == nil && !info.Mode().IsRegular():
		return errors.New("it is a folder or a stream; name a file, such as report.html")
	case err == nil && info.Size() > 0:
		file, err := os.Open(path)
		if err != nil {
			return atomicfile.Cause(err)
		}
		defer file.Close()
		if head, _ := io.ReadAll(io.LimitReader(file, 512)); !report.IsReport(head) {
			return errors.New("it already exists and is not a report; choose another name")
		}
	}
	file, err := atomicfile.Create(path)
	if err == nil {
		file.Abort()
	}
	return err
}

// shellCommand returns the line that runs riskgym with args in a POSIX shell.
func shellCommand(args []string) string {
	words := []string{"riskgym"}
	for _, arg := range args {
		if plainWord.MatchString(strings.ReplaceAll(arg, "=", "-")) && arg[0] != '=' { // specs need no quotes
			words = append(words, arg)
		} else {
			words = append(words, shellWord(arg))
		}
	}
	return strings.Join(words, " ")
}
