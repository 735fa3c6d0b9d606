// Package reproduce is the command that repeats the experiments of the papers.
package reproduce

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/papers"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
)

// Command is also its own job.
type Command struct {
	out         session.OutDir
	quick       bool
	experiments []papers.Experiment
}

func (c *Command) Declare() *cobra.Command {
	declared := &cobra.Command{
		Use:   "reproduce [NAME]",
		Short: "Repeat an experiment of the papers, with tables and charts",
		Long: `Repeat an experiment of the papers, with tables and charts.

NAME is an experiment, a paper's first author for all of that paper's, or "all".
Without it, the experiments are listed.`,
		Example: `  riskgym reproduce
  riskgym reproduce lobo --quick --out lobo`,
		ValidArgs: experimentNames(),
		Args:      cobra.MaximumNArgs(1),
	}
	c.out.Declare(declared.Flags(), "folder for the tables, as CSV, and the charts, as SVG")
	declared.Flags().BoolVar(&c.quick, "quick", false, "run a small form, whose figures are rough")
	return declared
}

func experimentNames() []string {
	names := []string{"all"}
	for _, e := range papers.All() {
		names = append(names, e.Name, e.Author())
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (c *Command) Prepare(_ context.Context, _ *session.Session, args []string) (session.Job, error) {
	if len(args) == 0 {
		if c.quick || c.out != (session.OutDir{}) {
			return nil, fmt.Errorf("name what to reproduce: %s", strings.Join(experimentNames(), ", "))
		}
		var list ExperimentList
		for _, e := range papers.All() {
			list.Experiments = append(list.Experiments, headingOf(e))
		}
		return list, nil
	}
	if c.experiments = papers.Find(args[0]); len(c.experiments) == 0 {
		return nil, spelling.Unknown("experiment", args[0], experimentNames())
	}
	return c, c.out.Check(c.earlierFiles()...)
}

// earlierFiles lists what is in --out under names that the experiments might
// take, so that the refusal to overwrite comes before the work.
func (c *Command) earlierFiles() (names []string) {
	entries, _ := os.ReadDir(c.out.Path) // outDir.check reports a folder that is of no use
	for _, entry := range entries {
		name := entry.Name()
		owns := func(e papers.Experiment) bool { return strings.HasPrefix(name, e.Name+"-") }
		if ext := filepath.Ext(name); (ext == ".csv" || ext == ".svg") && slices.ContainsFunc(c.experiments, owns) {
			names = append(names, name)
		}
	}
	return names
}

func (c *Command) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	all := Result{Seed: s.Seed, Quick: c.quick}
	for _, e := range c.experiments {
		s.Log.WithField("experiment", e.Name).Info("reproducing")
		bar := s.ShowProgress(e.Name, 101) // a stage's end must not finish the bar
		found, err := e.Run(ctx, papers.Options{Seed: s.Seed, Workers: s.Workers, Quick: c.quick,
			Progress: func(done, total int) { bar.Set(100 * done / max(total, 1)) }})
		bar.Close()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.Name, err)
		}
		r := newReproduction(e, found)
		if c.out.Path != "" {
			if r.Files, err = c.save(r, found.Charts); err != nil {
				return nil, err
			}
		}
		all.Experiments = append(all.Experiments, r)
	}
	return all, nil
}

// save writes an experiment's files, and returns their paths.
func (c *Command) save(r reproduction, charts []papers.Chart) (paths []string, err error) {
	if err := c.out.Create(); err != nil {
		return nil, err
	}
	for _, t := range r.Tables {
		path := c.out.File(r.Name + "-" + t.Name + ".csv")
		if err := t.save(path); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	for _, chart := range charts {
		path := c.out.File(r.Name + "-" + chart.Name + ".svg")
		svg, err := chart.SVG()
		if err == nil {
			err = atomicfile.Write(path, svg)
		}
		if err != nil {
			return nil, fmt.Errorf("writing %s: %w", path, err)
		}
		paths = append(paths, path)
	}
	return paths, nil
}

func (t reproducedTable) save(path string) error {
	w, err := table.Create(path, t.Columns...)
	if err != nil {
		return err
	}
	defer w.Abort()
	for _, row := range t.Rows {
		cells := slices.Clone(row)
		for i, cell := range cells {
			if x, ok := cell.(render.Number); ok {
				cells[i] = x.Cell()
			}
		}
		if err := w.Write(cells...); err != nil {
			return err
		}
	}
	return w.Commit()
}
