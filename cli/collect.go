package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/rollout"
)

const (
	maxCollected = 1_000_000_000
	chunkNumbers = 1 << 20 // about how many numbers collect holds at once
)

type collectCommand struct {
	env, policy, out string
	episodes         int
	force            bool
}

func (c *collectCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "collect --env SPEC --policy SPEC --out FILE",
		Short: "Run a policy and write its episodes as a log",
		Long: `Run a policy and write a row for each step, with the probability that the policy
gave its action. From such a log, evaluate --data estimates other policies.`,
		Example: `  riskgym collect --env houseprice --policy uniform --episodes 1000 --out log.csv
  riskgym collect --env gridrisk --policy uniform --episodes 1000 --out log.parquet`,
		Args: noArgs,
	}
	c.episodes = 10_000
	flags := cmd.Flags()
	textFlag(flags, &c.env, "env", "SPEC", "environment; see riskgym list envs")
	textFlag(flags, &c.policy, "policy", "SPEC", "policy to run, or its file")
	countFlag(flags, &c.episodes, "episodes", maxCollected, "episodes to log")
	textFlag(flags, &c.out, "out", "FILE", "log to write: .csv, .tsv, .jsonl, .ndjson or .parquet, which .gz may follow")
	flags.BoolVar(&c.force, "force", false, "overwrite --out")
	return cmd
}

func (c *collectCommand) prepare(ctx context.Context, s *session, _ []string) (_ job, err error) {
	switch {
	case c.env == "":
		return nil, errors.New("collect needs --env, such as --env houseprice; see riskgym list envs")
	case c.policy == "":
		return nil, errors.New("collect needs --policy, such as --policy uniform or --policy policy.json")
	case c.out == "":
		return nil, errors.New("collect needs --out, such as --out log.csv")
	}
	if err := c.checkOut(); err != nil {
		return nil, flagError("out", c.out, err)
	}
	j := &collectJob{episodes: c.episodes, out: c.out}
	if j.env, err = s.newEnv(ctx, c.env); err != nil {
		return nil, err
	}
	if j.policy, err = s.newPolicy("policy", c.policy, j.env.spec); err != nil {
		return nil, err
	}
	if err := j.env.checkCovers(ctx, j.policy.policy); err != nil {
		return nil, flagError("policy", c.policy, err)
	}
	return j, nil
}

func (c *collectCommand) checkOut() error {
	if err := table.CheckExtension(c.out); err != nil {
		return err
	}
	switch info, err := os.Stat(c.out); {
	case err != nil:
	case info.IsDir():
		return errors.New("it is a folder; name a file")
	case !c.force:
		return errors.New("it already exists; choose another name, or overwrite it with --force")
	}
	return probeFolder(filepath.Dir(c.out))
}

type collectJob struct {
	env      namedEnv
	policy   namedPolicy
	episodes int
	out      string
}

func (j *collectJob) run(ctx context.Context, s *session) (_ result, err error) {
	runner, err := rollout.New(ctx, j.env.factory, rollout.Config{Seed: s.seed, Workers: s.workers})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()
	if err := os.MkdirAll(filepath.Dir(j.out), 0o777); err != nil {
		return nil, flagError("out", j.out, err)
	}
	log, err := offpolicy.NewWriter(j.out, runner.Spec(), j.policy.policy)
	if err != nil {
		return nil, err
	}
	defer log.Abort()

	s.log.WithField("env", j.env.name.full).WithField("out", j.out).Info("collecting")
	start := time.Now()
	if err := j.stream(ctx, s, runner, log); err != nil {
		return nil, err
	}
	if err := log.Commit(); err != nil {
		return nil, err
	}
	return &collectResult{
		Env: j.env.name, Policy: j.policy.name, Seed: s.seed, Out: j.out, Warnings: []string{},
		Episodes: runner.Episodes(), Steps: runner.Steps(), Seconds: time.Since(start).Seconds(),
	}, nil
}

// stream runs the episodes in chunks, sized by the length of those so far.
func (j *collectJob) stream(ctx context.Context, s *session, runner *rollout.Runner, log *offpolicy.Writer) error {
	bar := s.showProgress("collecting", j.episodes)
	defer bar.close()
	perStep := 8 + j.env.spec.Observation.Dim() + j.env.spec.Action.Dim() + j.env.spec.Action.Count/8 // with a mask
	for done, chunk := 0, 1; done < j.episodes; {
		batch, err := runner.CollectAll(ctx, j.policy.policy, min(chunk, j.episodes-done))
		if err != nil {
			return fmt.Errorf("policy %s: %w", j.policy.name, err)
		}
		if err := log.Write(batch); err != nil {
			return err
		}
		done += len(batch.Episodes)
		bar.set(done)
		perEpisode := perStep * int(1+runner.Steps()/runner.Episodes())
		chunk = max(1, min(2*chunk, chunkNumbers/perEpisode))
	}
	return nil
}

type collectResult struct {
	Env      name     `json:"env"`
	Policy   name     `json:"policy"`
	Seed     uint64   `json:"seed"`
	Out      string   `json:"out"`
	Episodes int64    `json:"episodes"`
	Steps    int64    `json:"steps"`
	Seconds  float64  `json:"seconds"`
	Warnings []string `json:"warnings"`
}

func (r *collectResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s, policy %s: wrote %s (episodes: %s, steps: %s)\n", printable(r.Env.String()),
		printable(r.Policy.String()), printable(r.Out), grouped(int(r.Episodes)), grouped(int(r.Steps)))
}
