package cli

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"strconv"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/report"
	"github.com/riskgym/riskgym/internal/sweep"
)

// The files that describe a finished run.
const (
	runResultFile = "result.json"
	runReportFile = "report.html"
)

// runRecord is what result.json holds beside the fields of the result.
type runRecord struct {
	Version  int               `json:"version"` // of the format; a file without one is of version 1
	Build    string            `json:"build"`
	Settings map[string]string `json:"settings"`
	Command  string            `json:"command"`
	Details  report.Details    `json:"details"`
}

// saveReport writes result.json and report.html. They hold no timing and no
// folder, so a resumed run gives the same bytes as an unbroken one.
func (j *trainJob) saveReport(ctx context.Context, s *session, r trainResult, curve agents.Curve) error {
	if j.out.path == "" {
		return nil
	}
	record := runRecord{
		Version: sweep.Format, Build: sweep.Version(),
		Settings: map[string]string{"seed": strconv.FormatUint(s.seed, 10), "episodes": strconv.Itoa(j.episodes)},
	}
	args := []string{"train"}
	for _, setting := range j.settings.list {
		record.Settings[setting.Name], args = setting.Source, append(args, "--"+setting.Name, setting.Source)
	}
	record.Command = shellCommand(append(args, "--episodes", record.Settings["episodes"], "--seed", record.Settings["seed"]))
	record.Details = r.sketch.details(j.measures, j.env.name, j.agent.name)
	for i := range record.Details.Returns {
		record.Details.Returns[i].Name = map[string]string{"first": "Before training", "learned": "After training"}[record.Details.Returns[i].Name]
	}
	record.Details.Curve = report.NewCurve(curve)
	record.Details.Policies = s.policyChoices(ctx, j.env, namedPolicy{name: plainName("learned"), policy: j.agent.agent.Policy()})
	if err := ctx.Err(); err != nil {
		return err
	}
	r.Out = ""
	output, err := json.Marshal(struct {
		trainResult
		runRecord
		Seconds *float64 `json:"seconds,omitempty"` // hides that of the result
	}{trainResult: r, runRecord: record})
	if err != nil {
		return err
	}
	if err := atomicfile.Write(j.out.file(runResultFile), append(output, '\n')); err != nil {
		return reportFailure(j.out.file(runResultFile), err)
	}
	page, err := report.Single(record.Command, output, record.Details)
	if err == nil {
		err = atomicfile.Write(j.out.file(runReportFile), page)
	}
	if err != nil {
		return reportFailure(j.out.file(runReportFile), err)
	}
	return nil
}

// dropOldReport keeps the report of an overwritten run from standing beside the
// new policy, should scoring fail. Only --force drops one of a newer format.
func (j *trainJob) dropOldReport() error {
	if _, err := sweep.ReadResult(j.out.file(runResultFile)); errors.Is(err, sweep.ErrRefused) && !j.out.force {
		return inputError{err}
	}
	for _, file := range []string{runResultFile, runReportFile} {
		if err := os.Remove(j.out.file(file)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
