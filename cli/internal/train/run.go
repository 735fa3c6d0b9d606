package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sirupsen/logrus"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

type job struct {
	env          session.NamedEnv
	agent        namedAgent
	request      estimates.Request // the objective comes first
	budget       budget
	evalEpisodes int // 0 unless it was given
	out          runDir
	settings     runSettings // only with --out
}

func (j *job) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	if j.out.Path == "" {
		return j.trainAndScore(ctx, s)
	}
	release, err := j.out.Lock(s)
	if err != nil {
		return nil, err
	}
	defer release()
	saved, err := j.checkFolder(s) // again, as another run may have come and gone
	if err != nil {
		return nil, err
	}
	j.out.RemoveLeftovers()
	if !j.resumable() {
		s.Log.Warn(j.noCheckpoint())
	}
	edited := saved != nil && j.settings.programChanged(saved)
	if edited {
		s.Log.Warn(programEdited)
	}
	r, err := j.trainAndScore(ctx, s)
	if err != nil {
		return nil, j.explainStop(ctx, s, err)
	}
	if saved != nil {
		r.Resumed = saved.Progress.Episodes
	}
	if edited {
		r.Warn(warning.Checkpoint, programEdited)
	}
	if !j.resumable() {
		r.Warn(warning.Checkpoint, j.noCheckpoint())
	}
	return r, nil
}

const programEdited = "a file in the environment's command has changed since the checkpoint; if the problem has changed with it, start again with --force"

func (j *job) noCheckpoint() string {
	return fmt.Sprintf("no checkpoint is kept, as the agent %s does not implement agents.Resumable", j.agent.name)
}

func (j *job) trainAndScore(ctx context.Context, s *session.Session) (*Result, error) {
	s.Log.WithFields(logrus.Fields{
		"env": j.env.Name.Full, "agent": j.agent.name.Full, "measure": j.request.Measures[0].Name.Full, "budget": j.budget.String(),
	}).Info("training")
	config := j.config(s)
	config.Observers = []agents.Observer{j.logProgress(s)}
	run, err := riskgym.Train(ctx, j.env.Factory, j.request.Measure(), config)
	if run.Policy != nil { // even if scoring failed
		err = cmp.Or(j.save(run.Curve), err)
	}
	if err != nil {
		return nil, err
	}
	r := &Result{Table: j.request.Table(run.Result), EvalEpisodes: run.Episodes, Env: j.env.Name, Agent: j.agent.name, Seed: s.Seed, Out: j.out.Path}
	r.Episodes, r.Steps, r.Seconds = int64(run.Progress.Episodes), run.Progress.Steps, run.Duration.Seconds()
	if slices.ContainsFunc(run.Policies[0].Estimates, func(e riskgym.Estimate) bool { return !e.Exact }) {
		r.ESS = render.Number(run.Scored)
	}
	return r, j.saveReport(ctx, s, *r, run.Curve)
}

func (j *job) config(s *session.Session) riskgym.TrainConfig {
	config := riskgym.TrainConfig{
		Options: j.request.Options(s), Agent: j.agent.agent, Checkpoints: j.checkpoints(),
		Episodes: j.budget.episodes, Steps: j.budget.steps, Time: j.budget.time, EvalEpisodes: j.fixedEvalEpisodes(),
	}
	config.KeepReturns = j.out.Path != ""
	return config
}

// fixedEvalEpisodes returns how many episodes score a policy, or 0 if the budget decides.
func (j *job) fixedEvalEpisodes() int {
	if j.budget.steps > 0 || j.budget.time > 0 {
		return j.evalEpisodes
	}
	return cmp.Or(j.evalEpisodes, 10_000)
}

// save writes the results of a finished run to --out.
func (j *job) save(curve agents.Curve) error {
	if j.out.Path == "" {
		return nil
	}
	metrics, err := table.Create(j.out.File(session.MetricsFile), "iteration", "episodes", "steps", "objective", "mean",
		"entropy", "kl", "explained_variance")
	if err != nil {
		return err
	}
	defer metrics.Abort()
	for _, p := range curve {
		row := []any{p.Iteration, p.Episodes, p.Steps}
		for _, x := range figures(p) {
			row = append(row, render.Number(x).Cell())
		}
		if err := metrics.Write(row...); err != nil {
			return err
		}
	}
	if err := j.dropOldCheckpoint(); err != nil {
		return err
	}
	if err := store.DropTrain(j.out.OutDir); err != nil {
		return err
	}
	if err := policy.Save(j.out.File(session.PolicyFile), j.agent.agent.Policy()); err != nil {
		return err
	}
	return metrics.Commit()
}

// figures returns the columns of metrics.csv from the objective on. Those that the agent does not give are NaN.
func figures(p agents.Progress) []float64 {
	u := p.Update
	if u == (agents.Update{}) {
		u = agents.Update{Entropy: math.NaN(), KL: math.NaN(), ExplainedVariance: math.NaN()}
	}
	return []float64{p.Objective, p.Mean, u.Entropy, u.KL, u.ExplainedVariance}
}

// logProgress logs each tenth of the budget as information, and the other iterations for debugging.
func (j *job) logProgress(s *session.Session) agents.Observer {
	tenths := 0
	return func(p agents.Progress) error {
		level := logrus.DebugLevel
		if done := int(10 * j.budget.config().Fraction(p)); done > tenths {
			tenths, level = done, logrus.InfoLevel
		}
		if s.Log.IsLevelEnabled(level) {
			s.Log.WithFields(logrus.Fields{
				"iteration": p.Iteration, "episodes": p.Episodes, "steps": p.Steps,
				"objective": render.Number(p.Objective), "mean": render.Number(p.Mean),
			}).Log(level, "progress")
		}
		return nil
	}
}

// Learned returns the agent's policy, for a sweep to keep.
func (j *job) Learned() policy.Policy { return j.agent.agent.Policy() }
