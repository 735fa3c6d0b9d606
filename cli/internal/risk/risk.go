// Package risk is the command that measures a column of returns.
package risk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/warning"
)

// Command holds the flags of risk.
type Command struct {
	estimates.Flags
	columnFlags
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "risk FILE",
		Short: "Measure the risk of a column of returns",
		Long: `Measure the risk of a column of returns. The error bars take the rows to be independent,
unless --serial or --cluster says otherwise. FILE is a table as a spreadsheet or a program saves
it, or - for standard input. FILE#NAME chooses a workbook's sheet, or a file in a zip archive.`,
		Example: `  riskgym risk examples/data/returns.csv --column fund
  riskgym risk examples/data/returns.csv --column bonds --measure cvar:0.25 --json
  riskgym risk examples/data/claims.csv --column cost --weights count --weights-are counts --losses`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("risk takes one FILE, or - for standard input, but got %q", args)
			}
			return nil
		},
	}
	c.Flags.Declare(cmd.Flags())
	c.columnFlags.Declare(cmd.Flags())
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("weights-are") && c.weights == "" {
			return errors.New("--weights-are needs --weights, the column that holds them")
		}
		if c.prices && c.losses {
			return errors.New("--prices and --losses say different things about the column; give one")
		}
		switch {
		case c.cluster != "" && c.serial:
			return errors.New("give --serial or --cluster, not both; clusters allow for any order within them")
		case c.cluster != "" && c.prices:
			return errors.New("--prices takes the rows as one series; use --serial in place of --cluster")
		case (c.cluster != "" || c.serial) && c.weightsAre != "importance":
			return fmt.Errorf("--serial and --cluster need one draw in each row, not %s", c.weightsAre)
		}
		return nil
	}
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, args []string) (session.Job, error) {
	request, err := c.Request(s)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	returns, err := c.read(ctx, s, args[0])
	if err != nil {
		return nil, err
	}
	request.Policies = []spec.Name{{}}
	return &job{flags: c, request: request, returns: returns, reading: time.Since(start)}, nil
}

type job struct {
	flags   *Command
	request estimates.Request
	returns column
	reading time.Duration // checking the file was reading it
}

func (j *job) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	start := time.Now()
	got, err := riskgym.Risk(ctx, j.returns.sample, j.request.Measure(), j.request.Options(s))
	if err != nil {
		return nil, err
	}
	if j.returns.doubts.Has(warning.Dependent) { // which names the column
		got.Warnings = slices.DeleteFunc(got.Warnings, func(w warning.Warning) bool { return w.Kind == warning.Dependent })
	}
	got.Warnings = slices.Concat(j.returns.doubts, got.Warnings) // a doubt about the file may explain the others
	r := &Result{
		Table: j.request.Table(got),
		File:  j.returns.file, Column: j.returns.name, Losses: j.flags.losses, Prices: j.flags.prices, LeftOut: j.returns.leftOut,
		weighted: j.flags.weights != "",
	}
	r.ESS = j.returns.ess
	r.Seconds = (j.reading + time.Since(start)).Seconds()
	return r, nil
}

// Result counts each row as an episode.
type Result struct {
	estimates.Table
	File    string `json:"file"`
	Column  string `json:"column"`
	Losses  bool   `json:"losses"`
	Prices  bool   `json:"prices"`
	LeftOut int    `json:"left_out"` // rows with a missing value

	weighted bool
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprint(w, render.Printable(r.File))
	if r.Column != "" {
		fmt.Fprintf(w, ", column %q", r.Column)
	}
	unit := "row"
	if r.Prices {
		unit = "relative change"
	}
	fmt.Fprintf(w, ": %s", spelling.Counted(r.Episodes, unit))
	if r.weighted && r.ESS.Defined() {
		fmt.Fprintf(w, ", effective sample size %v", r.ESS)
	}
	fmt.Fprint(w, "\n\n")
	r.WriteResults(w)
	fmt.Fprintln(w)
	if r.Losses {
		fmt.Fprintln(w, "The column holds losses and was negated: a loss of 5 is shown as -5.")
	}
	r.WriteNotes(w)
}

// Draw returns what --report shows besides the values.
func (r *Result) Draw(context.Context, *session.Session) pages.Details { return r.Details() }
