package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/spf13/cobra"
)

type riskCommand struct {
	estimateFlags
	columnFlags
}

func (c *riskCommand) declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "risk FILE",
		Short: "Measure the risk of a column of returns",
		Long: `Measure the risk of a column of returns, with error bars that take the rows to be
independent. FILE is a table as a spreadsheet or a program saves it, or - for
standard input.`,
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
	c.estimateFlags.declare(cmd.Flags())
	c.columnFlags.declare(cmd.Flags())
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("weights-are") && c.weights == "" {
			return errors.New("--weights-are needs --weights, the column that holds them")
		}
		return nil
	}
	return cmd
}

func (c *riskCommand) prepare(ctx context.Context, s *session, args []string) (job, error) {
	measures, err := c.newMeasures(s)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	returns, err := c.read(ctx, s, args[0])
	if err != nil {
		return nil, err
	}
	return &riskJob{flags: c, measures: measures, returns: returns, reading: time.Since(start)}, nil
}

type riskJob struct {
	flags    *riskCommand
	measures []namedMeasure
	returns  column
	reading  time.Duration // checking the file was reading it
}

func (j *riskJob) run(ctx context.Context, s *session) (result, error) {
	start := time.Now()
	if j.returns.rows > largeTable {
		runtime.GC() // reading left a sorted copy behind
	}
	r := &riskResult{
		estimates: j.flags.newEstimates(s),
		File:      j.returns.file, Column: j.returns.name, Losses: j.flags.losses,
		weighted: j.flags.weights != "",
	}
	if err := r.addSamples(ctx, []policySample{{sample: j.returns.sample}}, j.measures); err != nil {
		if ctx.Err() != nil {
			return nil, err
		}
		return nil, inputError{err} // the numbers are too extreme for the measure
	}
	r.Episodes = int64(j.returns.rows)
	r.ESS = j.returns.ess
	r.Seconds = (j.reading + time.Since(start)).Seconds()
	return r, nil
}

// riskResult counts each row as an episode.
type riskResult struct {
	estimates
	File   string `json:"file"`
	Column string `json:"column"`
	Losses bool   `json:"losses"`

	weighted bool
}

func (r *riskResult) writeText(w io.Writer) {
	fmt.Fprint(w, printable(r.File))
	if r.Column != "" {
		fmt.Fprintf(w, ", column %q", r.Column)
	}
	fmt.Fprintf(w, ": %s", counted(r.Episodes, "row"))
	if r.weighted && r.ESS.defined() {
		fmt.Fprintf(w, ", effective sample size %v", r.ESS)
	}
	fmt.Fprint(w, "\n\n")
	r.writeResults(w)
	fmt.Fprintln(w)
	if r.Losses {
		fmt.Fprintln(w, "The column holds losses and was negated: a loss of 5 is shown as -5.")
	}
	r.writeNotes(w)
}
