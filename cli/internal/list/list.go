// Package list is the command that shows a catalog, section by section.
package list

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/optimize"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// Command holds the flags of list.
type Command struct{}

func (*Command) Declare() *cobra.Command {
	kinds := listKinds()
	return &cobra.Command{
		Use:   "list [" + strings.Join(kinds, "|") + "]",
		Short: "Show the names that specs take, with their options and defaults",
		Long: `Show the names that specs take, with their options and defaults.

A spec is name or name:key=value,key=value. The first key may be left out, as in
cvar:0.1. A slash separates the items of a list, and a value may be in double quotes.`,
		Example: `  riskgym list
  riskgym list measures --json`,
		ValidArgs: kinds,
		Args:      cobra.MaximumNArgs(1),
	}
}

func (*Command) Prepare(_ context.Context, s *session.Session, args []string) (session.Job, error) {
	all := Sections(s.Catalog)
	if len(args) == 0 {
		return listing(all), nil
	}
	chosen := slices.DeleteFunc(all, func(one Section) bool { return one.kind() != args[0] && one.Name != args[0] })
	if len(chosen) == 0 {
		return nil, spelling.Unknown("list", args[0], listKinds())
	}
	return listing(chosen), nil
}

// kind is the word that lists a section. The problems of all commands share one.
func (s Section) kind() string {
	if strings.Contains(s.Name, "problems") {
		return "problems"
	}
	return s.Name
}

func listKinds() (kinds []string) {
	for _, s := range Sections((catalog.Catalog{})) {
		if !slices.Contains(kinds, s.kind()) {
			kinds = append(kinds, s.kind())
		}
	}
	return kinds
}

// listing is both the job and its result.
type listing []Section

func (l listing) Run(context.Context, *session.Session) (session.Result, error) { return l, nil }

// MarshalJSON gives an object with an array of entries for each section.
func (l listing) MarshalJSON() ([]byte, error) {
	object := map[string][]spec.Cataloged{}
	for _, s := range l {
		object[s.Name] = s.Entries
	}
	return json.Marshal(object)
}

func (l listing) WriteText(w io.Writer) {
	for i, s := range l {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "%s (%s)\n", s.Name, s.flag)
		var rows [][]string
		for _, e := range s.Entries {
			rows = append(rows, []string{"  " + spec.EntryOf(e).Name, spec.EntryOf(e).Summary})
			for _, o := range spec.EntryOf(e).Options {
				rows = append(rows, describeOption(o))
			}
			for _, note := range notesOn(e) {
				rows = append(rows, []string{"", note})
			}
		}
		render.Table(w, rows)
	}
}

func describeOption(o spec.Option) []string {
	usage, help := "    "+o.Key, o.Help
	if o.Default != "" {
		usage += "=" + o.Default
	}
	if len(o.Choices) > 0 {
		help += ": " + strings.Join(o.Choices, ", ")
		if o.File {
			help += ", or a file"
		}
	}
	if o.Required {
		help += " (required)"
	}
	return []string{usage, "  " + help}
}

// notesOn returns what the text says of an entry besides its options.
func notesOn(e spec.Cataloged) (notes []string) {
	if spec.EntryOf(e).ExtraKeys {
		notes = append(notes, "takes other keys too")
	}
	if spec.EntryOf(e).StartsProgram {
		notes = append(notes, "starts a program")
	}
	switch e := e.(type) {
	case catalog.EnvEntry:
		e = session.WithDefaults(e)
		notes = append(notes, "trains for "+spelling.Grouped(e.Episodes)+" episodes on "+e.Measure)
	case catalog.OptimizeEntry:
		notes = append(notes, fmt.Sprintf("by default %s, with %s evaluations", optimize.MeasureOf(e), spelling.Grouped(optimize.EvaluationsOf(e))))
	}
	return notes
}
