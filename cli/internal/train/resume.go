package train

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/stored"
)

// runDir is the folder of a training run, which may go on from its checkpoint.
type runDir struct {
	session.OutDir
	resume, tensorboard bool
	every               time.Duration
}

func (d *runDir) Declare(flags *pflag.FlagSet) {
	d.OutDir.Declare(flags, "folder for "+session.PolicyFile+", "+session.MetricsFile+", "+store.ReportFile+", "+store.ResultFile+" and "+session.CheckpointFile)
	flags.BoolVar(&d.resume, "resume", false, "go on from the checkpoint in --out, if there is one; it supplies the flags that are left out")
	flags.BoolVar(&d.tensorboard, "tensorboard", false, "write event files for TensorBoard to --out as the run goes")
	d.every = agents.DefaultCheckpoints("").Every
	flags.Var(flagset.Checked(&d.every, "TIME", func(text string) (time.Duration, error) {
		every, err := time.ParseDuration(text)
		if err != nil || every < 0 {
			return 0, fmt.Errorf("%q is not a time such as 30s or 5m, or 0 for every iteration", text)
		}
		return every, nil
	}),

		"checkpoint-every", "time between checkpoints; 0 saves every iteration")
}

// saved returns the checkpoint to go on from, or nil for a fresh start.
func (d runDir) saved() (*agents.Checkpoint, error) {
	if !d.resume {
		return nil, nil
	}
	if err := session.ProbeFolder(d.Path); err != nil {
		return nil, session.FlagError("out", d.Path, err)
	}
	saved, err := agents.ReadCheckpoint(d.File(session.CheckpointFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if errors.Is(err, stored.ErrNewer) {
		return nil, session.BadInput(err)
	}
	if err != nil {
		return nil, session.BadInput(fmt.Errorf("%w (--force in place of --resume starts again)", err))
	}
	return saved, nil
}

// inherit fills the flags that were left out from the checkpoint, and returns
// their names.
func (c *Command) inherit() (inherited []string, err error) {
	for _, flag := range []string{"resume", "checkpoint-every"} {
		if c.flags.Changed(flag) && c.out.Path == "" && c.flags.Lookup(flag).Value.String() != "false" {
			return nil, fmt.Errorf("--%s needs --out, the folder that holds the checkpoint", flag)
		}
	}
	if c.out.tensorboard && c.out.Path == "" {
		return nil, errors.New("--tensorboard needs --out, the folder for the event files")
	}
	saved, err := c.out.saved()
	if saved == nil {
		return nil, err
	}
	values := map[string]string{
		"seed": strconv.FormatUint(saved.Seed, 10),
		"env":  saved.Setting("env").Source, "agent": saved.Setting("agent").Source,
		"measure": saved.Setting("measure").Source, "policy": saved.Setting("policy").Source,
		"eval-episodes": saved.Setting("eval-episodes").Source, "tensorboard": saved.Setting("tensorboard").Source,
	}
	for _, flag := range (budget{saved.Episodes, saved.Steps, saved.Time}).flags() {
		values[flag.name] = flag.value
	}
	for flag, value := range values {
		if value == "" || c.flags.Changed(flag) {
			continue
		}
		if err := c.flags.Set(flag, value); err != nil {
			return nil, fmt.Errorf("%s: %w", c.out.File(session.CheckpointFile), err)
		}
		inherited = append(inherited, flag)
	}
	if !c.flags.Changed("subject-to") {
		for i := 0; saved.Setting(floorSetting(i)).Source != ""; i++ {
			c.floors, inherited = append(c.floors, saved.Setting(floorSetting(i)).Source), append(inherited, "subject-to")
		}
	}
	return inherited, nil
}

// checkFolder returns the checkpoint that the job goes on from, if any, or an
// error if the job would replace the files of another run.
func (j *job) checkFolder(s *session.Session) (*agents.Checkpoint, error) {
	saved, err := j.out.saved()
	if err != nil {
		return nil, err
	}
	if saved == nil {
		return nil, j.out.Check(session.PolicyFile, session.MetricsFile, session.CheckpointFile, store.ResultFile, store.ReportFile)
	}
	j.settings.adopt(saved)
	if err := j.matches(saved, s); err != nil {
		return nil, session.BadInput(fmt.Errorf("%w; put it back, or choose another --out", err))
	}
	switch {
	case j.settings.stream != "":
		return nil, session.BadInput(fmt.Errorf("--resume: %q is a stream, so it cannot be compared with what the run read; train from a file", j.settings.stream))
	case !j.resumable():
		return nil, session.FlagError("agent", j.agent.name.Full, errors.New("it cannot resume, as it does not implement agents.Resumable"))
	}
	return saved, session.OutDir{Path: j.out.Path, Force: true}.Check(session.PolicyFile, session.MetricsFile, store.ResultFile, store.ReportFile)
}

// matches returns an error unless the checkpoint is of this run.
func (j *job) matches(saved *agents.Checkpoint, s *session.Session) error {
	config := j.budget.config()
	config.Checkpoints.Settings = j.settings.list
	return saved.CheckConfig(config, s.Seed)
}

func (j *job) resumable() bool {
	_, ok := j.agent.agent.(agents.Resumable)
	return ok
}

func (j *job) checkpoints() agents.Checkpoints {
	if j.out.Path == "" || !j.resumable() {
		return agents.Checkpoints{}
	}
	return agents.Checkpoints{Path: j.out.File(session.CheckpointFile), Every: j.out.every, Resume: j.out.resume, Settings: j.settings.list, Saved: j.save}
}

// dropOldCheckpoint is for an agent that keeps none: that of an overwritten run
// would bring its results back on the next --resume.
func (j *job) dropOldCheckpoint() error {
	if j.resumable() {
		return nil
	}
	if err := os.Remove(j.out.File(session.CheckpointFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// explainStop adds to the error of a stopped run how to go on with it, if the
// disk holds its checkpoint.
func (j *job) explainStop(ctx context.Context, s *session.Session, err error) error {
	if errors.Is(err, agents.ErrCheckpoint) || errors.Is(err, limit.Err) { // to resume would not help
		return session.BadInput(err)
	}
	var notes []error
	if joined, ok := err.(interface{ Unwrap() []error }); ok && ctx.Err() != nil {
		notes = joined.Unwrap()[1:] // a failure to save, which "interrupted" would hide
	}
	saved, readErr := agents.ReadCheckpoint(j.out.File(session.CheckpointFile))
	if readErr == nil && j.matches(saved, s) == nil {
		notes = append(slices.Clip(notes), fmt.Errorf("the checkpoint holds %s; to go on, run: riskgym train --resume --out %s",
			j.budget.spent(saved.Progress), render.Printable(render.ShellWord(j.out.Path))))
	}
	if j.written != (savePoint{}) {
		notes = append(slices.Clip(notes), fmt.Errorf("%s holds the policy so far, which has not been scored", render.Printable(j.out.File(session.PolicyFile))))
	}
	if ctx.Err() == nil {
		return errors.Join(err, errors.Join(notes...))
	}
	for _, note := range notes {
		s.PrintError(note)
	}
	return err
}
