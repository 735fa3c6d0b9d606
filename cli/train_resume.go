package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/stored"
)

// runDir is the folder of a training run, which may go on from its checkpoint.
type runDir struct {
	outDir
	resume bool
	every  time.Duration
}

func (d *runDir) declare(flags *pflag.FlagSet) {
	d.outDir.declare(flags, "folder for "+policyFile+", "+metricsFile+", "+runReportFile+", "+runResultFile+" and "+checkpointFile)
	flags.BoolVar(&d.resume, "resume", false, "go on from the checkpoint in --out, if there is one; it supplies the flags that are left out")
	d.every = agents.DefaultCheckpoints("").Every
	flags.Var(checkedValue[time.Duration]{&d.every, "TIME", func(text string) (time.Duration, error) {
		every, err := time.ParseDuration(text)
		if err != nil || every < 0 {
			return 0, fmt.Errorf("%q is not a time such as 30s or 5m, or 0 for every iteration", text)
		}
		return every, nil
	}}, "checkpoint-every", "time between checkpoints; 0 saves every iteration")
}

// saved returns the checkpoint to go on from, or nil for a fresh start.
func (d runDir) saved() (*agents.Checkpoint, error) {
	if !d.resume {
		return nil, nil
	}
	if err := probeFolder(d.path); err != nil {
		return nil, flagError("out", d.path, err)
	}
	if err := fitCheckpoint(context.TODO(), d.file(checkpointFile)); err != nil {
		return nil, err
	}
	saved, err := agents.ReadCheckpoint(d.file(checkpointFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if errors.Is(err, stored.ErrNewer) {
		return nil, inputError{err}
	}
	if err != nil {
		return nil, inputError{fmt.Errorf("%w (--force in place of --resume starts again)", err)}
	}
	return saved, nil
}

// inherit fills the flags that were left out from the checkpoint, and returns
// their names.
func (c *trainCommand) inherit() (inherited []string, err error) {
	for _, flag := range []string{"resume", "checkpoint-every"} {
		if c.flags.Changed(flag) && c.out.path == "" && c.flags.Lookup(flag).Value.String() != "false" {
			return nil, fmt.Errorf("--%s needs --out, the folder that holds the checkpoint", flag)
		}
	}
	saved, err := c.out.saved()
	if saved == nil {
		return nil, err
	}
	for flag, value := range map[string]string{
		"seed": strconv.FormatUint(saved.Seed, 10), "episodes": strconv.Itoa(saved.Episodes),
		"env": saved.Setting("env").Source, "agent": saved.Setting("agent").Source,
		"measure": saved.Setting("measure").Source, "policy": saved.Setting("policy").Source,
		"eval-episodes": saved.Setting("eval-episodes").Source,
	} {
		if value == "" || c.flags.Changed(flag) {
			continue
		}
		if err := c.flags.Set(flag, value); err != nil {
			return nil, fmt.Errorf("%s: %w", c.out.file(checkpointFile), err)
		}
		inherited = append(inherited, flag)
	}
	return inherited, nil
}

// checkFolder returns the checkpoint that the job goes on from, if any, or an
// error if the job would replace the files of another run.
func (j *trainJob) checkFolder(s *session) (*agents.Checkpoint, error) {
	saved, err := j.out.saved()
	if err != nil {
		return nil, err
	}
	if saved == nil {
		return nil, j.out.check(policyFile, metricsFile, checkpointFile, runResultFile, runReportFile)
	}
	j.settings.adopt(saved)
	if err := saved.Check(j.settings.list, s.seed, j.episodes); err != nil {
		return nil, inputError{fmt.Errorf("%w; put it back, or choose another --out", err)}
	}
	switch {
	case j.settings.stream != "":
		return nil, inputError{fmt.Errorf("--resume: %q is a stream, so it cannot be compared with what the run read; train from a file", j.settings.stream)}
	case !j.resumable():
		return nil, flagError("agent", j.agent.name.full, errors.New("it cannot resume, as it does not implement agents.Resumable"))
	}
	return saved, outDir{path: j.out.path, force: true}.check(policyFile, metricsFile, runResultFile, runReportFile)
}

func (j *trainJob) resumable() bool {
	_, ok := j.agent.agent.(agents.Resumable)
	return ok
}

func (j *trainJob) checkpoints() agents.Checkpoints {
	if j.out.path == "" || !j.resumable() {
		return agents.Checkpoints{}
	}
	return agents.Checkpoints{Path: j.out.file(checkpointFile), Every: j.out.every, Resume: j.out.resume, Settings: j.settings.list}
}

// dropOldCheckpoint is for an agent that keeps none: that of an overwritten run
// would bring its results back on the next --resume.
func (j *trainJob) dropOldCheckpoint() error {
	if j.resumable() {
		return nil
	}
	if err := os.Remove(j.out.file(checkpointFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// explainStop adds to the error of a stopped run how to go on with it, if the
// disk holds its checkpoint.
func (j *trainJob) explainStop(ctx context.Context, s *session, err error) error {
	if errors.Is(err, agents.ErrCheckpoint) || errors.Is(err, limit.Err) { // to resume would not help
		return inputError{err}
	}
	var notes []error
	if joined, ok := err.(interface{ Unwrap() []error }); ok && ctx.Err() != nil {
		notes = joined.Unwrap()[1:] // a failure to save, which "interrupted" would hide
	}
	saved, readErr := agents.ReadCheckpoint(j.out.file(checkpointFile))
	if readErr == nil && saved.Check(j.settings.list, s.seed, j.episodes) == nil {
		notes = append(notes[:len(notes):len(notes)], fmt.Errorf("the checkpoint holds %s of %s; to go on, run: riskgym train --resume --out %s",
			grouped(saved.Progress.Episodes), counted(j.episodes, "episode"), printable(shellWord(j.out.path))))
	}
	if ctx.Err() == nil {
		return errors.Join(err, errors.Join(notes...))
	}
	for _, note := range notes {
		s.printError(note)
	}
	return err
}

var plainWord = regexp.MustCompile(`^[\w./:@%+,-]+$`)

// shellWord quotes text so that a POSIX shell reads it as one word.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
