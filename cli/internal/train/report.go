package train

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spec"
)

// saveReport writes result.json and report.html. They hold no timing and no
// folder, so a resumed run gives the same bytes as an unbroken one.
func (j *job) saveReport(ctx context.Context, s *session.Session, r Result, curve agents.Curve) error {
	if j.out.Path == "" {
		return nil
	}
	record := store.TrainRecord{
		Version: store.Format, Build: remote.Version(),
		Settings: map[string]string{"seed": strconv.FormatUint(s.Seed, 10)},
	}
	args := []string{"train"}
	for _, setting := range j.settings.list {
		switch setting.Name {
		case "tensorboard": // which is no reason to keep runs apart
		case "program": // which is no flag
			record.Settings[setting.Name] = setting.Source
		default:
			flag, _, _ := strings.Cut(setting.Name, " ") // one that is repeated has a number
			record.Settings[setting.Name], args = setting.Source, append(args, "--"+flag, setting.Source)
		}
	}
	for _, flag := range j.budget.flags() {
		record.Settings[flag.name], args = flag.value, append(args, "--"+flag.name, flag.value)
	}
	record.Command = render.ShellCommand(append(args, "--seed", record.Settings["seed"]))
	record.Details = r.Details(j.env.Name, j.agent.name)
	slices.Reverse(record.Details.Returns)
	for i := range record.Details.Returns {
		record.Details.Returns[i].Name = map[string]string{"first": "Before training", "learned": "After training"}[record.Details.Returns[i].Name]
	}
	record.Details.Curve = pages.NewCurve(curve)
	record.Details.Policies = estimates.PolicyChoices(ctx, s, j.env, session.NamedPolicy{Name: spec.PlainName("learned"), Policy: j.agent.agent.Policy()})
	if err := ctx.Err(); err != nil {
		return err
	}
	r.Out = ""
	output, err := json.Marshal(struct {
		Result
		store.TrainRecord
		Seconds *float64 `json:"seconds,omitempty"` // hides that of the result
	}{Result: r, TrainRecord: record})
	if err != nil {
		return err
	}
	return writeReport(j.out.OutDir, record, output)
}

// writeReport writes output as result.json, and its page.
func writeReport(out session.OutDir, record store.TrainRecord, output []byte) error {
	if err := atomicfile.Write(out.File(store.ResultFile), append(output, '\n')); err != nil {
		return pages.Failure(out.File(store.ResultFile), err)
	}
	page, err := pages.Single(record.Command, output, record.Details)
	if err == nil {
		err = atomicfile.Write(out.File(store.ReportFile), page)
	}
	if err != nil {
		return pages.Failure(out.File(store.ReportFile), err)
	}
	return nil
}
