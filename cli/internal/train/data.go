package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
)

// dataFlags are the flags of train that are about a log.
type dataFlags struct {
	estimates.LogFlags
	holdOut float64
}

func (f *dataFlags) declare(flags *pflag.FlagSet) {
	f.Declare(flags)
	f.holdOut = riskgym.DefaultHoldOut
	flags.Var(flagset.Checked(&f.holdOut, "SHARE", func(text string) (float64, error) {
		share, err := spec.ParseFloat(text)
		if err != nil || share <= 0 || share >= 1 {
			return 0, fmt.Errorf("%q is not a number between 0 and 1, such as %v", text, riskgym.DefaultHoldOut)
		}
		return share, nil
	}), "hold-out", "share of the log's episodes that score the policy, and that learning never sees")
}

func (c *Command) checkSource() error {
	if c.logged.Data != "" && c.flags.Changed("subject-to") {
		return errors.New("--subject-to needs a simulator, and is not offered with --data; put the risk in --measure instead")
	}
	return c.logged.CheckSource(c.flags.Changed, []string{"hold-out"},
		[]string{"env", "agent", "policy", "episodes", "steps", "time", "eval-episodes", "resume", "tensorboard", "checkpoint-every"})
}

// dataJob learns from a log.
type dataJob struct {
	log     *offpolicy.Log
	reading time.Duration
	flags   dataFlags
	request estimates.Request
	config  riskgym.TrainLogConfig
	out     session.OutDir
	given   [][2]string // the flags that shape the result, with their values
	learned policy.Policy
}

func (c *Command) prepareData(ctx context.Context, s *session.Session) (_ session.Job, err error) {
	start, f := time.Now(), c.logged
	j := &dataJob{flags: f, out: c.out.OutDir, config: riskgym.TrainLogConfig{HoldOut: f.holdOut, EstimatePropensity: f.Estimate}}
	j.request.Policies = []spec.Name{spec.PlainName("learned"), spec.PlainName("logging")}
	if j.request.Measures, err = s.Scoreboard(cmp.Or(c.measure, "mean")); err != nil {
		return nil, err
	}
	// A tail that nobody asked for would only bring warnings that it is thin.
	if others := j.request.Measures[1:]; len(others) > 0 && others[0].Name.Full == "mean" {
		j.request.Measures = j.request.Measures[:2]
	} else {
		j.request.Measures = j.request.Measures[:1]
	}
	j.config.Options = j.request.Options(s)
	if err := cmp.Or(j.config.Check(j.request.Measure()), j.checkFolder()); err != nil {
		return nil, err
	}
	if j.log, err = f.ReadLog(ctx, s); err != nil {
		return nil, err
	}
	columns := spec.Spec{Name: "columns"}
	j.given = [][2]string{{"data", f.Data}, {"measure", j.request.Measures[0].Name.Full}}
	for _, role := range slices.Sorted(maps.Keys(f.Read.Columns)) {
		columns.Args = append(columns.Args, spec.Arg{Key: role, Value: f.Read.Columns[role]})
	}
	if _, text, ok := strings.Cut(columns.String(), ":"); ok {
		j.given = append(j.given, [2]string{"columns", text})
	}
	for _, name := range []string{"discount", "estimate-propensity", "losses", "serial", "hold-out"} {
		if flag := c.flags.Lookup(name); flag.Changed {
			j.given = append(j.given, [2]string{name, flag.Value.String()})
		}
	}
	j.reading = time.Since(start)
	return j, nil
}

func (j *dataJob) checkFolder() error {
	if err := j.out.Check(session.PolicyFile, session.MetricsFile, store.ResultFile, store.ReportFile); err != nil || j.out.Force {
		return err
	}
	if j.out.Check(session.CheckpointFile) != nil { // whose advice is to resume
		return session.FlagError("out", j.out.Path, fmt.Errorf("it already has a %s; choose another folder, or overwrite it with --force", session.CheckpointFile))
	}
	return nil
}

func (j *dataJob) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	start := time.Now()
	s.Log.WithField("data", j.flags.Data).WithField("measure", j.request.Measures[0].Name.Full).Info("training")
	j.config.Options = j.request.Options(s)
	j.config.KeepReturns = j.out.Path != ""
	run, err := riskgym.TrainLog(ctx, j.log, j.request.Measure(), j.config)
	if err != nil {
		return nil, err
	}
	r := &DataResult{
		Table: j.request.Table(run.Result), Verdict: run.Verdict, Reason: run.Reason, Gains: j.request.Rows(0, run.Gains),
		Data: j.flags.Data, Estimator: "wis", LearnedFrom: run.LearnedFrom, Otherwise: run.Otherwise,
		Discount: j.log.Spec().Discount, Losses: j.flags.Read.Losses, Notes: run.Notes, Seed: s.Seed, Out: j.out.Path,
	}
	if run.Estimator == riskgym.DoublyRobust {
		r.Estimator = "dr"
	}
	if run.Otherwise != "" {
		r.Notes = append(r.Notes, fmt.Sprintf("in a state that it never saw, the policy takes the action %q, the commonest in the log", run.Otherwise))
	} else if run.Policy.Spec().Observation.Dim() > 0 {
		r.Notes = append(r.Notes, "in a state that it never saw, the policy takes the action that its network gives; the score holds only for states like the logged ones")
	}
	j.learned, r.Seconds = run.Policy, (j.reading + time.Since(start)).Seconds()
	return r, j.save(s, *r)
}

// Learned returns the policy, for a sweep to keep.
func (j *dataJob) Learned() policy.Policy { return j.learned }
