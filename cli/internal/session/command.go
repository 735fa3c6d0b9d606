package session

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/flagset"
)

// A Command holds its flags. It goes from flags to a job, from the job to a
// result, and from the result to text or JSON; a caller may stop at any stage.
type Command interface {
	// Declare returns the command's help and flags, without a Run function.
	Declare() *cobra.Command

	// Prepare checks every flag, spec and input file. It runs no episode and
	// leaves nothing behind, on disk or to be closed, but for what [Session.Close] closes.
	Prepare(ctx context.Context, s *Session, args []string) (Job, error)
}

// A Job is a command that has passed its checks. It runs once, and prints no
// results. Only one that speaks a protocol on standard output returns none.
type Job interface {
	Run(ctx context.Context, s *Session) (Result, error)
}

// A Result is a plain value, whose JSON encoding is what --json prints.
type Result interface {
	WriteText(w io.Writer)
}

// Prepare turns arguments into a job. The job is nil if they asked for help or
// completion, which has then been printed.
func (s *Session) Prepare(ctx context.Context, root *cobra.Command, args []string, commands ...Command) (prepared Job, err error) {
	s.Args, s.ctx = args, ctx
	root.Args, root.SilenceErrors, root.SilenceUsage = noSubcommand, true, true
	root.SetOut(s.Stdout)
	root.SetErr(s.stderr)
	root.SetFlagErrorFunc(explainFlagError)
	s.Declare(root.PersistentFlags())
	flagset.WatchRepeats(root.PersistentFlags(), &s.dropped)
	for _, c := range commands {
		declared := c.Declare()
		declared.Flags().SortFlags = false
		flagset.WatchRepeats(declared.Flags(), &s.dropped)
		declared.RunE = func(_ *cobra.Command, args []string) (err error) {
			if err := s.configure(); err != nil {
				return err
			}
			prepared, err = c.Prepare(s.WithBudget(ctx), s, args)
			return err
		}
		root.AddCommand(declared)
	}
	refuseUnknownTopics(root)
	root.SetArgs(append([]string{}, args...)) // given nil, cobra reads os.Args
	if err := root.ExecuteContext(ctx); err != nil {
		return nil, BadInput(err)
	}
	return prepared, nil
}
