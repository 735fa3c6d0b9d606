package train

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

type job struct {
	env                    session.NamedEnv
	agent                  namedAgent
	measures               []session.NamedMeasure // the objective comes first
	episodes, evalEpisodes int
	out                    runDir
	settings               runSettings // only with --out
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
		r.Warn(programEdited)
	}
	if !j.resumable() {
		r.Warn(j.noCheckpoint())
	}
	return r, nil
}

const programEdited = "a file in the environment's command has changed since the checkpoint; if the problem has changed with it, start again with --force"

func (j *job) noCheckpoint() string {
	return fmt.Sprintf("no checkpoint is kept, as the agent %s does not implement agents.Resumable", j.agent.name)
}

func (j *job) trainAndScore(ctx context.Context, s *session.Session) (_ *Result, err error) {
	runner, err := rollout.New(ctx, j.env.Factory, rollout.Config{Seed: s.Seed, Workers: s.Workers})
	if err != nil {
		return nil, err
	}
	defer func() {
		if closeErr := runner.Close(); closeErr != nil {
			err = errors.Join(err, closeErr)
		}
	}()

	// The agent still has its first policy, since only training restores it.
	first := estimates.New(estimates.DefaultConfidence)
	if j.out.Path != "" {
		first.Sketch = &estimates.Sketch{}
	}
	if err := j.score(ctx, s, runner, "first", &first); err != nil {
		return nil, err
	}
	start, scored := time.Now(), runner.Episodes()
	progress, curve, err := j.train(ctx, s, runner)
	if err != nil {
		return nil, err
	}
	if err := j.save(curve); err != nil {
		return nil, err
	}
	trained := runner.Episodes() - scored // fewer than the progress says, after a resume
	r := &Result{Table: estimates.New(estimates.DefaultConfidence), Env: j.env.Name, Agent: j.agent.name, Seed: s.Seed, Out: j.out.Path}
	r.Episodes, r.Steps, r.Seconds = int64(progress.Episodes), progress.Steps, time.Since(start).Seconds()
	r.Sketch = first.Sketch
	if progress.Iteration == 0 {
		r.Warn(fmt.Sprintf("a budget of %d episodes is too small for one update, so nothing was learned; raise --episodes", j.episodes))
	}
	if agent, ok := j.agent.agent.(agents.Warner); ok {
		for _, warning := range agent.Warnings() {
			r.Warn(warning)
		}
	}
	if err := j.score(ctx, s, runner, "learned", &r.Table); err != nil {
		return nil, err
	}
	r.compareWith(first)
	r.EvalEpisodes = runner.Episodes() - trained
	return r, j.saveReport(ctx, s, *r, curve)
}

// save writes the results of a finished run to --out.
func (j *job) save(curve agents.Curve) error {
	if j.out.Path == "" {
		return nil
	}
	metrics, err := table.Create(j.out.File(session.MetricsFile), "iteration", "episodes", "steps", "objective", "mean")
	if err != nil {
		return err
	}
	defer metrics.Abort()
	for _, p := range curve {
		if err := metrics.Write(p.Iteration, p.Episodes, p.Steps, render.Number(p.Objective).Cell(), render.Number(p.Mean).Cell()); err != nil {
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

func (j *job) train(ctx context.Context, s *session.Session, runner *rollout.Runner) (_ agents.Progress, curve agents.Curve, _ error) {
	s.Log.WithFields(logrus.Fields{
		"env": j.env.Name.Full, "agent": j.agent.name.Full, "measure": j.measures[0].Name.Full, "budget": j.episodes,
	}).Info("training")
	bar := s.ShowProgress("training", j.episodes)
	defer bar.Close()
	tenths := 0
	show := func(p agents.Progress) error {
		bar.Set(p.Episodes)
		level := logrus.DebugLevel
		if done := 10 * p.Episodes / j.episodes; done > tenths {
			tenths, level = done, logrus.InfoLevel
		}
		if s.Log.IsLevelEnabled(level) {
			s.Log.WithFields(logrus.Fields{
				"iteration": p.Iteration, "episodes": p.Episodes, "objective": render.Number(p.Objective), "mean": render.Number(p.Mean),
			}).Log(level, "progress")
		}
		return nil
	}
	runner.SetPosition(0)
	progress, err := agents.Train(ctx, j.agent.agent, runner, agents.Config{
		Episodes: j.episodes, Observers: []agents.Observer{show}, Checkpoints: j.checkpoints(), Curve: &curve,
	})
	return progress, curve, err
}

// score adds the measures of the agent's policy as it now stands: exactly if it
// can, and otherwise from episodes that training never uses.
func (j *job) score(ctx context.Context, s *session.Session, runner *rollout.Runner, label string, into *estimates.Table) error {
	p := session.NamedPolicy{Name: spec.PlainName(label), Policy: j.agent.agent.Policy()}
	model, hasModel := runner.Model()
	if hasModel {
		err := into.AddExact(ctx, model, p, j.measures)
		if !errors.Is(err, exact.ErrTooLarge) {
			return err
		}
		s.Log.WithField("policy", label).WithField("reason", err.Error()).Info("scoring by sampling")
	}
	runner.SetPosition(rollout.Holdout)
	returns, err := estimates.Sample(ctx, s, runner, p, j.evalEpisodes)
	if err != nil {
		return err
	}
	into.ESS = render.Number(j.evalEpisodes)
	for _, m := range j.measures {
		one := []session.NamedMeasure{m}
		err := exact.ErrTooLarge
		if hasModel && riskmeasures.IsLinear(m.Measure) { // within reach even if the distribution is not
			err = into.AddExact(ctx, model, p, one)
		}
		if errors.Is(err, exact.ErrTooLarge) {
			err = into.AddDistribution(ctx, p.Name, returns, one)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Learned returns the agent's policy, for a sweep to keep.
func (j *job) Learned() policy.Policy { return j.agent.agent.Policy() }
