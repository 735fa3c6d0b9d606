package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sirupsen/logrus"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/cli/internal/tensorboard"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

type job struct {
	env          session.NamedEnv
	agent        namedAgent
	request      estimates.Request // the objective comes first
	budget       budget
	evalEpisodes int // 0 if the budget decides
	out          runDir
	settings     runSettings // only with --out
	written      savePoint
}

// savePoint is where a run stood when its policy was written.
type savePoint struct {
	iteration int
	finished  bool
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
		s.Warn(warning.Checkpoint, j.noCheckpoint())
	}
	edited := saved != nil && j.settings.programChanged(saved)
	if edited {
		s.Warn(warning.Checkpoint, programEdited)
	}
	board := events{dir: j.out.Path, floors: len(j.request.Floors)}
	if saved != nil {
		board.after = saved.Progress.Steps
	} else if err := j.startAfresh(s); err != nil {
		return nil, err
	}
	var observers []agents.Observer
	if j.out.tensorboard {
		observers = append(observers, board.observe)
	}
	r, err := j.trainAndScore(ctx, s, observers...)
	if err = cmp.Or(err, board.close()); err != nil {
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

// startAfresh clears away the charts of an earlier run, and owns up to a --resume with nothing to resume.
func (j *job) startAfresh(s *session.Session) error {
	if j.out.resume {
		s.Log.Warnf("%s holds no checkpoint, so training starts afresh: %s on %s, for %s, with %s",
			j.out.Path, j.agent.name, j.env.Name, j.request.Measures[0].Name, j.budget)
	}
	return tensorboard.Remove(j.out.Path)
}

const programEdited = "a file in the environment's command has changed since the checkpoint; if the problem has changed with it, start again with --force"

func (j *job) noCheckpoint() string {
	return fmt.Sprintf("no checkpoint is kept, as the agent %s does not implement agents.Resumable", j.agent.name)
}

func (j *job) trainAndScore(ctx context.Context, s *session.Session, observers ...agents.Observer) (*Result, error) {
	s.Log.WithFields(logrus.Fields{
		"env": j.env.Name.Full, "agent": j.agent.name.Full, "measure": j.request.Measures[0].Name.Full, "budget": j.budget.String(),
	}).Info("training")
	for _, w := range j.env.Caveats { // now, as the result may be hours away
		s.Warn(w.Kind, w.Message)
	}
	config := j.config(s)
	config.Observers = append(observers, j.logProgress(s))
	run, err := riskgym.Train(ctx, j.env.Factory, j.request.Measure(), config)
	if run.Policy != nil { // even if scoring failed
		err = cmp.Or(j.save(run.Curve, true), err)
	} else if ctx.Err() != nil && !j.resumable() { // no checkpoint has done it
		err = errors.Join(err, j.save(run.Curve, false))
	}
	if err != nil {
		return nil, err
	}
	r := &Result{Table: j.request.Table(run.Result), EvalEpisodes: run.Episodes, Env: j.env.Name, Agent: j.agent.name, Seed: s.Seed, Out: j.out.Path}
	r.showsSteps = !j.budget.onlyEpisodes()
	r.Episodes, r.Steps, r.Seconds = int64(run.Progress.Episodes), run.Progress.Steps, run.Duration.Seconds()
	if slices.ContainsFunc(run.Policies[0].Estimates, func(e riskgym.Estimate) bool { return !e.Exact }) {
		r.ESS = render.Number(run.Scored)
	}
	return r, j.saveReport(ctx, s, *r, run.Curve)
}

func (j *job) config(s *session.Session) riskgym.TrainConfig {
	config := riskgym.TrainConfig{
		Options: j.request.Options(s), Agent: j.agent.agent, Checkpoints: j.checkpoints(), SubjectTo: j.request.Floors,
		Episodes: j.budget.episodes, Steps: j.budget.steps, Time: j.budget.time, EvalEpisodes: j.evalEpisodes,
	}
	config.KeepReturns = j.out.Path != ""
	return config
}

// save writes the policy and the curve to --out, unless it has done so at this point of the run.
// It follows each checkpoint, so that even a killed run leaves a policy.
func (j *job) save(curve agents.Curve, finished bool) error {
	at := savePoint{finished: finished}
	if len(curve) > 0 {
		at.iteration = curve[len(curve)-1].Iteration
	}
	if j.out.Path == "" || at == j.written { // which is also true before the first iteration
		return nil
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
	if err := writeMetrics(j.out.File(session.MetricsFile), curve, len(j.request.Floors)); err != nil {
		return err
	}
	j.written = at
	return nil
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
