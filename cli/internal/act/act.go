// Package act is the command that asks a policy for its actions.
package act

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/session"
)

// Command holds the flags of act.
type Command struct {
	policy        session.PolicyArgument
	deterministic bool
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "act POLICY",
		Short:   "Ask a policy for its actions, on a table or from another program",
		Long:    `Answer the policy protocol on standard input, a line of JSON for each request.`,
		Example: `  echo '{"index": [0, 1]}' | riskgym act examples/data/careful.csv`,
	}
	flags := cmd.Flags()
	flags.BoolVar(&c.deterministic, "deterministic", false, "answer with the likeliest action, even if a request has seeds")
	c.policy.Declare(flags)
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, args []string) (session.Job, error) {
	p, err := c.policy.Read(ctx, s, "act", args)
	if err != nil {
		return nil, err
	}
	return &server{decider: newDecider(p.Policy), deterministic: c.deterministic}, nil
}
