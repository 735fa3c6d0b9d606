package estimates

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/atomicfile"
)

// Reporting gives a command the flag --report.
type Reporting struct {
	session.Command
	path string
}

func (c *Reporting) Declare() *cobra.Command {
	cmd := c.Command.Declare()
	flagset.Text(cmd.Flags(), &c.path, "report", "FILE", "also write the result as a page of HTML, with charts")
	return cmd
}

func (c *Reporting) Prepare(ctx context.Context, s *session.Session, args []string) (session.Job, error) {
	if c.path == "" {
		return c.Command.Prepare(ctx, s, args)
	}
	if err := pages.CheckFile(c.path); err != nil {
		return nil, session.FlagError("report", c.path, err)
	}
	j, err := c.Command.Prepare(ctx, s, args)
	return &reportingJob{j, c.path}, err
}

// A drawer is the result of a command that takes --report.
type drawer interface {
	Draw(context.Context, *session.Session) pages.Details
}

type reportingJob struct {
	session.Job
	path string
}

func (j *reportingJob) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	s.Drawing = true
	r, err := j.Job.Run(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := j.write(ctx, s, r); err != nil {
		return nil, errors.Join(pages.Failure(j.path, err), s.Render(r)) // the work is not lost
	}
	return r, nil
}

func (j *reportingJob) write(ctx context.Context, s *session.Session, r session.Result) error {
	details := r.(drawer).Draw(ctx, s)
	output, err := json.Marshal(r)
	if err != nil {
		return err
	}
	page, err := pages.Single(render.ShellCommand(s.Args), output, details)
	if err != nil {
		return err
	}
	return atomicfile.Write(j.path, page)
}
