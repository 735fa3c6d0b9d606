package agents

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/rollout"
)

// Checkpoints says where and when [Train] saves a run. It saves at the start,
// as time passes, and when it stops: finished, cancelled or failed.
type Checkpoints struct {
	// Path is the file, in a folder that exists. If it is empty, nothing is
	// saved. Otherwise the agent must be [Resumable], and only one run at a
	// time may use the path.
	Path string

	// Every is the least time between two checkpoints. It is stretched where
	// writing them would take over 2% of the run, except that 0 saves after
	// every iteration.
	Every time.Duration

	// Resume goes on from the file, if there is one. Otherwise it is replaced.
	Resume bool

	// Settings are what a resumed run must share with the saved one, besides
	// the seed and the budget: all that made the agent and the environment.
	Settings []Setting

	// Saved, if set, is called after each checkpoint, with the curve so far. It may ask the
	// agent for its policy, to keep that beside the checkpoint. Its error stops the run.
	Saved func(curve Curve, finished bool) error
}

// DefaultCheckpoints returns a checkpoint at path every five seconds, from
// which a later run resumes.
func DefaultCheckpoints(path string) Checkpoints {
	return Checkpoints{Path: path, Every: 5 * time.Second, Resume: true}
}

// pause returns how long to train after a checkpoint that took so long to write.
func (c Checkpoints) pause(cost time.Duration) time.Duration {
	if c.Every == 0 {
		return 0
	}
	return max(c.Every, 50*cost)
}

// saver follows a run, and keeps its checkpoint if it has one.
type saver struct {
	config Checkpoints
	agent  Resumable  // nil if nothing is saved
	run    Checkpoint // as of the last whole iteration
	due    time.Time
}

// newSaver restores the agent and the runner, or else saves how they start.
func newSaver(ctx context.Context, agent Agent, runner *rollout.Runner, config Config) (*saver, error) {
	c := config.Checkpoints
	s := &saver{config: c, run: Checkpoint{
		Seed: runner.Seed(), Episodes: config.Episodes, Steps: config.Steps, Time: config.Time, Settings: c.Settings, position: runner.Position(),
	}}
	if c.Path == "" {
		return s, nil
	}
	s.agent = agent.(Resumable)
	if c.Resume {
		if err := s.restore(ctx); err != nil {
			return nil, err
		}
		runner.SetPosition(s.run.position)
	}
	atomicfile.RemoveLeftovers(c.Path)
	return s, s.save() // on resuming too, to find a full disk before any work is lost
}

func (s *saver) restore(ctx context.Context) error {
	saved, err := readCheckpoint(ctx, s.config.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := saved.compare(&s.run); err != nil {
		return err
	}
	if err := s.agent.Restore(saved.agent); err != nil {
		return refuse(s.config.Path, fmt.Errorf("its state does not fit the agent: %w", err))
	}
	saved.Settings = s.run.Settings // whose sources may have moved
	s.run, s.run.agent = *saved, nil
	return nil
}

// advance records a whole iteration, and saves it if that is due.
func (s *saver) advance(p Progress, position int64, last bool) error {
	s.run.Progress, s.run.position, s.run.curve, s.run.Finished = p, position, s.run.curve.with(p), last
	if s.agent == nil || time.Now().Before(s.due) {
		return nil
	}
	return s.save()
}

func (s *saver) save() error {
	if s.agent == nil {
		return nil
	}
	start := time.Now()
	state, err := s.agent.State()
	if err == nil {
		err = s.run.write(s.config.Path, state)
	}
	if err != nil {
		return fmt.Errorf("cannot write the checkpoint %s: %w", s.config.Path, err)
	}
	if s.config.Saved != nil {
		if err := s.config.Saved(s.run.curve, s.run.Finished); err != nil {
			return err
		}
	}
	s.due = time.Now().Add(s.config.pause(time.Since(start)))
	return nil
}
