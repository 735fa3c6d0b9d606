package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/act"
	"github.com/riskgym/riskgym/cli/internal/check"
	"github.com/riskgym/riskgym/cli/internal/collect"
	"github.com/riskgym/riskgym/cli/internal/decide"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/evaluate"
	"github.com/riskgym/riskgym/cli/internal/export"
	"github.com/riskgym/riskgym/cli/internal/frontier"
	"github.com/riskgym/riskgym/cli/internal/list"
	"github.com/riskgym/riskgym/cli/internal/optimize"
	"github.com/riskgym/riskgym/cli/internal/report"
	"github.com/riskgym/riskgym/cli/internal/reproduce"
	"github.com/riskgym/riskgym/cli/internal/risk"
	"github.com/riskgym/riskgym/cli/internal/selectcmd"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/solve"
	"github.com/riskgym/riskgym/cli/internal/sweep"
	"github.com/riskgym/riskgym/cli/internal/train"
	"github.com/riskgym/riskgym/cli/internal/worker"
	"github.com/riskgym/riskgym/internal/remote"
)

// commands returns every command, new and in the order of the help.
func commands(extension remote.Extension) []session.Command {
	all := []session.Command{
		&train.Command{},
		&estimates.Reporting{Command: &evaluate.Command{}},
		&estimates.Reporting{Command: &risk.Command{}},
		&solve.Command{},
		&frontier.Command{},
		&collect.Command{},
		&act.Command{},
		&export.Command{},
		&optimize.Command{},
		&decide.Command{},
		&selectcmd.Command{},
		&sweep.Command{Remote: extension.Sweep},
		&report.Command{},
		&check.Command{},
		&reproduce.Command{},
		&list.Command{},
	}
	if extension.Worker != nil {
		all = append(all, &worker.Command{Worker: extension.Worker})
	}
	return all
}

func rootCommand(s *session.Session) *cobra.Command {
	root := &cobra.Command{
		Use:   "riskgym",
		Short: "Train and evaluate policies for when the mean is the wrong objective",
		Example: `  riskgym train
  riskgym evaluate --env gridrisk --policy uniform --method exact
  riskgym risk examples/data/returns.csv --column fund
  riskgym list`,
	}
	// Cobra's own flag needs the version in advance, which may take a hash of the program.
	version := root.Flags().Bool("version", false, "print the version of this build")
	root.RunE = func(c *cobra.Command, _ []string) error {
		if !*version {
			return c.Help()
		}
		_, err := fmt.Fprintln(s.Stdout, "riskgym", remote.Version())
		return err
	}
	// Cobra keeps completions in a table that is never emptied, so a program that
	// calls Run many times must not add to it each time.
	root.PersistentPreRunE = func(asked *cobra.Command, _ []string) (err error) {
		if asked.Name() == cobra.ShellCompRequestCmd {
			for _, c := range append(root.Commands(), root) {
				err = errors.Join(err, completeFlags(s.Catalog, c))
			}
		}
		return err
	}
	return root
}
