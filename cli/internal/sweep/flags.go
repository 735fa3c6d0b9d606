package sweep

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/evaluate"
	"github.com/riskgym/riskgym/cli/internal/frontier"
	"github.com/riskgym/riskgym/cli/internal/list"
	"github.com/riskgym/riskgym/cli/internal/optimize"
	"github.com/riskgym/riskgym/cli/internal/selectcmd"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/solve"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/cli/internal/train"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// flagsOf returns new flags of one of the sweepCommands.
func flagsOf(name string) *pflag.FlagSet { return newCommand(name).Declare().Flags() }

// newCommand returns one of the sweepCommands.
func newCommand(name string) session.Command {
	return map[string]session.Command{
		"train": &train.Command{}, "evaluate": &evaluate.Command{}, "optimize": &optimize.Command{}, "select": &selectcmd.Command{},
		"solve": &solve.Command{}, "frontier": &frontier.Command{},
	}[name]
}

// prepareRun prepares arguments that start with one of the sweepCommands.
func prepareRun(ctx context.Context, s *session.Session, args []string) (session.Job, error) {
	return s.Prepare(ctx, &cobra.Command{Use: "riskgym"}, commandLine(args), newCommand(args[0]))
}

// commandLine joins each switch to its value. A run keeps them apart, as it does every flag and value.
func commandLine(args []string) (line []string) {
	command := newCommand(args[0])
	if command == nil {
		return args
	}
	flags := command.Declare().Flags()
	for i := 0; i < len(args); i++ {
		name, isFlag := strings.CutPrefix(args[i], "--")
		switch f := flags.Lookup(name); {
		case !isFlag || f == nil || i+1 == len(args):
			line = append(line, args[i])
		case f.NoOptDefVal != "":
			line, i = append(line, args[i]+"="+args[i+1]), i+1
		default:
			line, i = append(line, args[i], args[i+1]), i+1
		}
	}
	return line
}

// repeatable reports whether a flag keeps every value that it is given.
func repeatable(f *pflag.Flag) bool {
	_, isList := f.Value.(pflag.SliceValue)
	return isList || f.Name == "columns"
}

// checkFlags checks the keys of the sweep file.
func (p *plan) checkFlags() error {
	g := p.grid
	if !slices.Contains(sweepCommands, g.Command.Text) {
		return g.Errorf(g.Command.Line, "%w", spelling.Unknown("command for a sweep", g.Command.Text, sweepCommands))
	}
	flags, common := flagsOf(g.Command.Text), pflag.NewFlagSet("", pflag.ContinueOnError)
	new(session.Session).Declare(common)
	known := slices.DeleteFunc(slices.Clone(store.SweepFlags), func(name string) bool { return flags.Lookup(name) == nil })
	var all []error
	for _, a := range g.Axes {
		switch {
		case slices.Contains(known, a.Flag):
			i := slices.IndexFunc(a.Choices, func(c Choice) bool { return len(c) > 1 })
			if i >= 0 && !repeatable(flags.Lookup(a.Flag)) {
				all = append(all, g.Errorf(a.Choices[i][0].Line, "%s takes one %s; to try several, write a plain list such as [a, b]", g.Command.Text, a.Flag))
			}
		case a.Flag == "seed":
			all = append(all, g.Errorf(a.Line, "write seeds in place of seed, as in seeds: 1..20"))
		case common.Lookup(a.Flag) != nil:
			all = append(all, g.Errorf(a.Line, "%s is not allowed in a sweep file; give --%[1]s to the sweep command", a.Flag))
		case flags.Lookup(a.Flag) != nil || slices.Contains([]string{"out", "report", "resume", "save-behavior"}, a.Flag):
			all = append(all, g.Errorf(a.Line, "%s is not allowed in a sweep file; the sweep keeps every result in its own --out", a.Flag))
		default:
			all = append(all, g.Errorf(a.Line, "%w", spelling.Unknown("key", a.Flag, append(known, "seeds"))))
		}
	}
	return joinMistakes(all)
}

// canonicalArgs gives checked arguments the one spelling that all their equals
// have: sorted by flag, with full specs, and without flags that have their default.
func canonicalArgs(s *session.Session, args []string) ([]string, error) {
	flags, byFlag := flagsOf(args[0]), map[string][]string{}
	scoringFollows := slices.Contains(args, "--steps") || slices.Contains(args, "--time") // so it has no fixed default
	for pair := range slices.Chunk(args[1:], 2) {
		f, text := flags.Lookup(strings.TrimPrefix(pair[0], "--")), pair[1]
		if err := f.Value.Set(text); err != nil {
			return nil, fmt.Errorf("--%s: %w", f.Name, err)
		}
		entries := list.EntriesFor(s.Catalog, args[0], f.Name)
		full := func(text string) string {
			if _, values, err := spec.Resolve(f.Name, entries, text); err == nil {
				return spec.NameOf(values).Full
			}
			return text // a file, or a number
		}
		if f.Name == "subject-to" {
			m, atLeast, err := s.NewFloor(text)
			if err != nil {
				return nil, err
			}
			text = fmt.Sprint(m.Name.Full, " >= ", atLeast)
		}
		if repeatable(f) {
			byFlag[f.Name] = append(byFlag[f.Name], full(text))
		} else if text = full(f.Value.String()); text != full(f.DefValue) || f.Name == "eval-episodes" && scoringFollows {
			byFlag[f.Name] = []string{text}
		}
	}
	canonical := []string{args[0]}
	for _, flag := range slices.Sorted(slices.Values(store.SweepFlags)) {
		for _, text := range byFlag[flag] {
			canonical = append(canonical, "--"+flag, text)
		}
	}
	return canonical, nil
}

// makePathsRelative names each input from the sweep file's folder, so that no
// result holds an absolute path.
func (p *plan) makePathsRelative() {
	for _, a := range p.grid.Axes {
		entries := list.EntriesFor(p.catalog, p.grid.Command.Text, a.Flag)
		for _, choice := range a.Choices {
			for i := range choice {
				choice[i].Text = p.relativeSpec(entries, p.relative(choice[i].Text))
			}
		}
	}
}

func (p *plan) relativeSpec(entries []spec.Cataloged, text string) string {
	parsed, err := spec.Parse(text)
	i := slices.Index(spec.NamesOf(entries), parsed.Name)
	if err != nil || i < 0 {
		return text
	}
	for k, arg := range parsed.Args {
		for n, o := range spec.EntryOf(entries[i]).Options {
			if o.File && (o.Key == arg.Key || n == 0 && arg.Key == "") && filepath.IsAbs(arg.Value) {
				parsed.Args[k].Value = p.relative(arg.Value)
				text = parsed.String()
			}
		}
	}
	return text
}

func (p *plan) relative(text string) string {
	if !filepath.IsAbs(text) {
		return text
	}
	if info, err := os.Stat(text); err != nil || !info.IsDir() && !info.Mode().IsRegular() {
		return text // a label, or a mistake that is best shown as it was written
	}
	path, err := filepath.Rel(p.dir, text)
	if err != nil {
		return text // on another drive
	}
	if path = filepath.ToSlash(path); !strings.Contains(path, "/") {
		path = "./" + path // not to be taken for a name in the catalog
	}
	return path
}
