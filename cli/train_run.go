package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

type trainJob struct {
	env                    namedEnv
	agent                  namedAgent
	measures               []namedMeasure // the objective comes first
	episodes, evalEpisodes int
	out                    runDir
	settings               runSettings // only with --out
}

func (j *trainJob) run(ctx context.Context, s *session) (result, error) {
	if j.out.path == "" {
		return j.trainAndScore(ctx, s)
	}
	release, err := j.out.lock(s)
	if err != nil {
		return nil, err
	}
	defer release()
	saved, err := j.checkFolder(s) // again, as another run may have come and gone
	if err != nil {
		return nil, err
	}
	j.out.removeLeftovers()
	if !j.resumable() {
		s.log.Warn(j.noCheckpoint())
	}
	edited := saved != nil && j.settings.programChanged(saved)
	if edited {
		s.log.Warn(programEdited)
	}
	r, err := j.trainAndScore(ctx, s)
	if err != nil {
		return nil, j.explainStop(ctx, s, err)
	}
	if saved != nil {
		r.Resumed = saved.Progress.Episodes
	}
	if edited {
		r.warn(programEdited)
	}
	if !j.resumable() {
		r.warn(j.noCheckpoint())
	}
	return r, nil
}

const programEdited = "a file in the environment's command has changed since the checkpoint; if the problem has changed with it, start again with --force"

func (j *trainJob) noCheckpoint() string {
	return fmt.Sprintf("no checkpoint is kept, as the agent %s does not implement agents.Resumable", j.agent.name)
}

func (j *trainJob) trainAndScore(ctx context.Context, s *session) (_ *trainResult, err error) {
	runner, err := rollout.New(ctx, j.env.factory, rollout.Config{Seed: s.seed, Workers: s.workers})
	if err != nil {
		return nil, err
	}
	defer func() {
		if closeErr := runner.Close(); closeErr != nil {
			err = errors.Join(err, closeErr)
		}
	}()

	// The agent still has its first policy, since only training restores it.
	first := newEstimates(defaultConfidence)
	if j.out.path != "" {
		first.sketch = &sketch{}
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
	r := &trainResult{estimates: newEstimates(defaultConfidence), Env: j.env.name, Agent: j.agent.name, Seed: s.seed, Out: j.out.path}
	r.Episodes, r.Steps, r.Seconds = int64(progress.Episodes), progress.Steps, time.Since(start).Seconds()
	r.sketch = first.sketch
	if progress.Iteration == 0 {
		r.warn(fmt.Sprintf("a budget of %d episodes is too small for one update, so nothing was learned; raise --episodes", j.episodes))
	}
	if agent, ok := j.agent.agent.(agents.Warner); ok {
		for _, warning := range agent.Warnings() {
			r.warn(warning)
		}
	}
	if err := j.score(ctx, s, runner, "learned", &r.estimates); err != nil {
		return nil, err
	}
	r.compareWith(first)
	r.EvalEpisodes = runner.Episodes() - trained
	return r, j.saveReport(ctx, s, *r, curve)
}

// save writes the results of a finished run to --out.
func (j *trainJob) save(curve agents.Curve) error {
	if j.out.path == "" {
		return nil
	}
	metrics, err := table.Create(j.out.file(metricsFile), "iteration", "episodes", "steps", "objective", "mean")
	if err != nil {
		return err
	}
	defer metrics.Abort()
	for _, p := range curve {
		if err := metrics.Write(p.Iteration, p.Episodes, p.Steps, number(p.Objective).cell(), number(p.Mean).cell()); err != nil {
			return err
		}
	}
	if err := j.dropOldCheckpoint(); err != nil {
		return err
	}
	if err := j.dropOldReport(); err != nil {
		return err
	}
	if err := policy.Save(j.out.file(policyFile), j.agent.agent.Policy()); err != nil {
		return err
	}
	return metrics.Commit()
}

func (j *trainJob) train(ctx context.Context, s *session, runner *rollout.Runner) (_ agents.Progress, curve agents.Curve, _ error) {
	s.log.WithFields(logrus.Fields{
		"env": j.env.name.full, "agent": j.agent.name.full, "measure": j.measures[0].name.full, "budget": j.episodes,
	}).Info("training")
	bar := s.showProgress("training", j.episodes)
	defer bar.close()
	tenths := 0
	show := func(p agents.Progress) error {
		bar.set(p.Episodes)
		level := logrus.DebugLevel
		if done := 10 * p.Episodes / j.episodes; done > tenths {
			tenths, level = done, logrus.InfoLevel
		}
		if s.log.IsLevelEnabled(level) {
			s.log.WithFields(logrus.Fields{
				"iteration": p.Iteration, "episodes": p.Episodes, "objective": number(p.Objective), "mean": number(p.Mean),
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
func (j *trainJob) score(ctx context.Context, s *session, runner *rollout.Runner, label string, into *estimates) error {
	p := namedPolicy{name: plainName(label), policy: j.agent.agent.Policy()}
	model, hasModel := runner.Model()
	if hasModel {
		err := into.addExact(ctx, model, p, j.measures)
		if !errors.Is(err, exact.ErrTooLarge) {
			return err
		}
		s.log.WithField("policy", label).WithField("reason", err.Error()).Info("scoring by sampling")
	}
	runner.SetPosition(rollout.Holdout)
	returns, err := s.sample(ctx, runner, p, j.evalEpisodes)
	if err != nil {
		return err
	}
	into.ESS = number(j.evalEpisodes)
	for _, m := range j.measures {
		one := []namedMeasure{m}
		err := exact.ErrTooLarge
		if hasModel && riskmeasures.IsLinear(m.measure) { // within reach even if the distribution is not
			err = into.addExact(ctx, model, p, one)
		}
		if errors.Is(err, exact.ErrTooLarge) {
			err = into.addDistribution(ctx, p.name, returns, one)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
