package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/sweep"
)

// commands returns every command, new and in the order of the help.
func commands(extension remote.Extension) []command {
	all := []command{
		&trainCommand{},
		&reporting{command: &evaluateCommand{}},
		&reporting{command: &riskCommand{}},
		&solveCommand{},
		&collectCommand{},
		&optimizeCommand{},
		&decideCommand{},
		&selectCommand{},
		&sweepCommand{remote: extension.Sweep},
		&reportCommand{},
		&checkCommand{},
		&reproduceCommand{},
		&listCommand{},
	}
	if extension.Worker != nil {
		all = append(all, &workerCommand{worker: extension.Worker})
	}
	return all
}

// A command holds its flags. It goes from flags to a job, from the job to a
// result, and from the result to text or JSON; a caller may stop at any stage.
type command interface {
	// declare returns the command's help and flags, without a Run function.
	declare() *cobra.Command

	// prepare checks every flag, spec and input file. It runs no episode and
	// leaves nothing behind, on disk or to be closed.
	prepare(ctx context.Context, s *session, args []string) (job, error)
}

// A job is a command that has passed its checks. It runs once, and prints no
// results.
type job interface {
	run(ctx context.Context, s *session) (result, error)
}

// A result is a plain value, whose JSON encoding is what --json prints.
type result interface {
	writeText(w io.Writer)
}

// prepare turns arguments into a job. The job is nil if they asked for help or
// completion, which has then been printed.
func (s *session) prepare(ctx context.Context, args []string) (prepared job, err error) {
	s.args = args
	root := s.rootCommand()
	for _, c := range commands(s.remote) {
		declared := c.declare()
		declared.Flags().SortFlags = false
		declared.RunE = func(_ *cobra.Command, args []string) (err error) {
			if err := s.configure(); err != nil {
				return err
			}
			prepared, err = c.prepare(ctx, s, args)
			return err
		}
		root.AddCommand(declared)
	}
	// Cobra keeps completions in a table that is never emptied, so a program that
	// calls Run many times must not add to it each time.
	if len(args) > 0 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd) {
		for _, c := range append(root.Commands(), root) {
			if err := s.catalog.completeFlags(c); err != nil {
				return nil, err
			}
		}
	}
	refuseUnknownTopics(root)
	root.SetArgs(append([]string{}, args...)) // given nil, cobra reads os.Args
	if err := root.ExecuteContext(ctx); err != nil {
		return nil, inputError{err}
	}
	return prepared, nil
}

func (s *session) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "riskgym",
		Short: "Train and evaluate policies for when the mean is the wrong objective",
		Example: `  riskgym train
  riskgym evaluate --env gridrisk --policy uniform --method exact
  riskgym risk examples/data/returns.csv --column fund
  riskgym list`,
		Args:          noSubcommand,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	// Cobra's own flag needs the version in advance, which may take a hash of the program.
	version := root.Flags().Bool("version", false, "print the version of this build")
	root.RunE = func(c *cobra.Command, _ []string) error {
		if !*version {
			return c.Help()
		}
		_, err := fmt.Fprintln(s.stdout, "riskgym", sweep.Version())
		return err
	}
	root.SetOut(s.stdout)
	root.SetErr(s.stderr)
	root.SetFlagErrorFunc(explainFlagError)
	s.declare(root.PersistentFlags())
	return root
}
