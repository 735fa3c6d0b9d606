// Package collect is the command that writes a log of episodes.
package collect

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/rollout"
)

const (
	maxCollected = 1_000_000_000
	chunkNumbers = 1 << 20 // about how many numbers collect holds at once
)

// Command holds the flags of collect.
type Command struct {
	env, policy string
	episodes    int
	out         session.OutFile
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "collect --env SPEC --policy SPEC --out FILE",
		Short: "Run a policy and write its episodes as a log",
		Long: `Run a policy and write a row for each step, with the probability that the policy
gave its action. From such a log, evaluate --data estimates other policies.`,
		Example: `  riskgym collect --env houseprice --policy uniform --episodes 1000 --out log.csv
  riskgym collect --env gridrisk --policy uniform --episodes 1000 --out log.parquet`,
		Args: flagset.NoArgs,
	}
	c.episodes = 10_000
	flags := cmd.Flags()
	flagset.Text(flags, &c.env, "env", "SPEC", "environment; see riskgym list envs")
	flagset.Text(flags, &c.policy, "policy", "SPEC", "policy to run, or its file")
	flagset.Count(flags, &c.episodes, "episodes", maxCollected, "episodes to log")
	c.out.Declare(flags, "log to write: .csv, .tsv, .jsonl, .ndjson or .parquet, which .gz may follow")
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, _ []string) (_ session.Job, err error) {
	switch {
	case c.env == "":
		return nil, errors.New("collect needs --env, such as --env houseprice; see riskgym list envs")
	case c.policy == "":
		return nil, errors.New("collect needs --policy, such as --policy uniform or --policy policy.json")
	case c.out.Path == "":
		return nil, errors.New("collect needs --out, such as --out log.csv")
	}
	if err := table.CheckExtension(c.out.Path); err != nil {
		return nil, session.FlagError("out", c.out.Path, err)
	}
	if err := c.out.Check(); err != nil {
		return nil, err
	}
	j := &job{episodes: c.episodes, out: c.out}
	if j.env, err = s.NewEnv(ctx, c.env); err != nil {
		return nil, err
	}
	if j.policy, err = s.NewPolicy("policy", c.policy, j.env.Spec); err != nil {
		return nil, err
	}
	if err := j.env.CheckCovers(ctx, j.policy.Policy); err != nil {
		return nil, session.FlagError("policy", c.policy, err)
	}
	return j, nil
}

type job struct {
	env      session.NamedEnv
	policy   session.NamedPolicy
	episodes int
	out      session.OutFile
}

func (j *job) Run(ctx context.Context, s *session.Session) (_ session.Result, err error) {
	runner, err := rollout.New(ctx, j.env.Factory, rollout.Config{Seed: s.Seed, Workers: s.Workers})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()
	if err := j.out.CreateFolder(); err != nil {
		return nil, err
	}
	log, err := offpolicy.NewWriter(j.out.Path, runner.Spec(), j.policy.Policy)
	if err != nil {
		return nil, err
	}
	defer log.Abort()

	s.Log.WithField("env", j.env.Name.Full).WithField("out", j.out.Path).Info("collecting")
	start := time.Now()
	if err := j.stream(ctx, s, runner, log); err != nil {
		return nil, err
	}
	result := &Result{
		Env: j.env.Name, Policy: j.policy.Name, Seed: s.Seed, Out: j.out.Path, Warnings: render.NewWarnings(runner.Caveats()),
		Episodes: runner.Episodes(), Steps: runner.Steps(), Seconds: time.Since(start).Seconds(),
	}
	if err := s.Finish(result); err != nil { // first, as a policy's fault must leave no log
		return nil, err
	}
	return result, log.Commit()
}

// stream runs the episodes in chunks, sized by the length of those so far.
func (j *job) stream(ctx context.Context, s *session.Session, runner *rollout.Runner, log *offpolicy.Writer) error {
	bar := s.ShowProgress("collecting", j.episodes)
	defer bar.Close()
	perStep := 8 + j.env.Spec.Observation.Dim() + j.env.Spec.Action.Dim() + j.env.Spec.Action.Count/8 // with a mask
	for done, chunk := 0, 1; done < j.episodes; {
		batch, err := runner.CollectAll(ctx, j.policy.Policy, min(chunk, j.episodes-done))
		if err != nil {
			return fmt.Errorf("policy %s: %w", j.policy.Name, err)
		}
		if err := log.Write(batch); err != nil {
			return err
		}
		done += len(batch.Episodes)
		bar.Set(done)
		perEpisode := perStep * int(1+runner.Steps()/runner.Episodes())
		chunk = max(1, min(2*chunk, chunkNumbers/perEpisode))
	}
	return nil
}

// Result is what collect prints.
type Result struct {
	Env      spec.Name `json:"env"`
	Policy   spec.Name `json:"policy"`
	Seed     uint64    `json:"seed"`
	Out      string    `json:"out"`
	Episodes int64     `json:"episodes"`
	Steps    int64     `json:"steps"`
	Seconds  float64   `json:"seconds"`
	render.Warnings
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s, policy %s: wrote %s (episodes: %s, steps: %s)\n", render.Printable(r.Env.String()),
		render.Printable(r.Policy.String()), render.Printable(r.Out), spelling.Grouped(int(r.Episodes)), spelling.Grouped(int(r.Steps)))
	r.WriteWarnings(w)
}
