package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/internal/spelling"
)

type listCommand struct{}

func (*listCommand) declare() *cobra.Command {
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

func (*listCommand) prepare(_ context.Context, s *session, args []string) (job, error) {
	all := s.catalog.sections()
	if len(args) == 0 {
		return listing(all), nil
	}
	chosen := slices.DeleteFunc(all, func(one section) bool { return one.kind() != args[0] && one.name != args[0] })
	if len(chosen) == 0 {
		return nil, spelling.Unknown("list", args[0], listKinds())
	}
	return listing(chosen), nil
}

// kind is the word that lists a section. The problems of all commands share one.
func (s section) kind() string {
	if strings.Contains(s.name, "problems") {
		return "problems"
	}
	return s.name
}

func listKinds() (kinds []string) {
	for _, s := range (Catalog{}).sections() {
		if !slices.Contains(kinds, s.kind()) {
			kinds = append(kinds, s.kind())
		}
	}
	return kinds
}

// listing is both the job and its result.
type listing []section

func (l listing) run(context.Context, *session) (result, error) { return l, nil }

// MarshalJSON gives an object with an array of entries for each section.
func (l listing) MarshalJSON() ([]byte, error) {
	object := map[string][]cataloged{}
	for _, s := range l {
		object[s.name] = s.entries
	}
	return json.Marshal(object)
}

func (l listing) writeText(w io.Writer) {
	for i, s := range l {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "%s (%s)\n", s.name, s.flag)
		var rows [][]string
		for _, e := range s.entries {
			rows = append(rows, []string{"  " + e.entry().Name, e.entry().Summary})
			for _, o := range e.entry().Options {
				rows = append(rows, describeOption(o))
			}
			for _, note := range e.notes() {
				rows = append(rows, []string{"", note})
			}
		}
		writeTable(w, rows)
	}
}

func describeOption(o Option) []string {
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
