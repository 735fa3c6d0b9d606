// Package act is the command that asks a policy for its actions.
package act

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
)

var (
	roles         = []string{"state", "allowed", "time", "return", "episode", "step", "reward", "discount", "done"}
	componentRole = regexp.MustCompile(`^state_(0|[1-9][0-9]*)$`)
)

// Command holds the flags of act.
type Command struct {
	policy        session.PolicyArgument
	deterministic bool
	given         func(flag string) bool

	data     string
	out      session.OutFile
	columns  map[string]string
	discount float64
	losses   bool
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "act POLICY [--data FILE --out FILE]",
		Short: "Ask a policy for its actions, on a table or from another program",
		Long: `With --data, write a table again, with the policy's likeliest action and each
action's probability for every row. Without it, answer the policy protocol on
standard input: a line of JSON for each request.

POLICY is a policy.json, the folder of a run, or a policy table.`,
		Example: `  riskgym act examples/data/careful.csv --data examples/data/machine_log.csv --out advice.csv
  echo '{"index": [0, 1]}' | riskgym act examples/data/careful.csv`,
	}
	flags := cmd.Flags()
	c.columns, c.given = map[string]string{}, flags.Changed
	flagset.Text(flags, &c.data, "data", "FILE", "table with a state in each row; - is standard input")
	c.out.Declare(flags, "table to write: .csv, .tsv, .jsonl, .ndjson or .parquet, which .gz may follow")
	flagset.Columns(flags, c.columns, "the table's column for each of state, allowed, time, return, episode, step, reward and done")
	flagset.Discount(flags, &c.discount, "discount of the rewards in the return so far (default the discount column, or 1)")
	flags.BoolVar(&c.losses, "losses", false, "the table's rewards and returns are losses: negate them for the policy")
	flags.BoolVar(&c.deterministic, "deterministic", false, "answer with the likeliest action, even if a request has seeds")
	c.policy.Declare(flags)
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, args []string) (session.Job, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	p, err := c.policy.Read(ctx, s, "act", args)
	if err != nil {
		return nil, err
	}
	d := newDecider(p.Policy)
	if d.probabilities == nil && d.mean == nil {
		if _, err := policy.Marshal(p.Policy); err != nil { // the stored kinds without those are known
			return nil, fmt.Errorf("policy %s gives neither probabilities nor a Gaussian, so its likeliest action is not known", p.Name)
		}
	}
	if c.data == "" {
		return &server{decider: d, deterministic: c.deterministic, caveats: c.policy.IndexCaveats(p.Policy)}, nil
	}
	return &tableJob{Command: c, decider: d, name: p.Name}, nil
}

func (c *Command) check() error {
	if c.data == "" {
		for _, flag := range []string{"out", "force", "columns", "discount", "losses"} {
			if c.given(flag) {
				return fmt.Errorf("--%s is for a table; add --data FILE, or leave it out", flag)
			}
		}
		return nil
	}
	for _, role := range slices.Sorted(maps.Keys(c.columns)) {
		if !slices.Contains(roles, role) && !componentRole.MatchString(role) && !slices.Contains(otherLogRoles, role) {
			return spelling.Unknown("column role", role, roles)
		}
	}
	if c.out.Path == "" {
		return errors.New("act --data needs --out, such as --out actions.csv")
	}
	if err := table.CheckExtension(c.out.Path); err != nil {
		return session.FlagError("out", c.out.Path, err)
	}
	return c.out.Check()
}

// otherLogRoles are accepted, so that one --columns serves both act and evaluate.
var otherLogRoles = []string{"action", "propensity", "log_propensity"}
