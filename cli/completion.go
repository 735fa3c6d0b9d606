package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/list"
	"github.com/riskgym/riskgym/internal/spec"
)

// completeFlags teaches the shell the values of a command's flags: the names and
// options of the catalog for a spec, and the choices of a flag that has them.
func completeFlags(c Catalog, command *cobra.Command) error {
	completions := map[string]cobra.CompletionFunc{}
	command.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if choices, ok := f.Annotations[flagset.ChoicesKey]; ok {
			completions[f.Name] = cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
		} else if entries := list.EntriesFor(c, command.Name(), f.Name); entries != nil {
			completions[f.Name] = func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
				return completeSpec(entries, typed)
			}
		}
	})
	for flag, complete := range completions {
		if err := command.RegisterFlagCompletionFunc(flag, complete); err != nil {
			return err
		}
	}
	return nil
}

// completeSpec offers the names, or the keys and choices after a name, that go on from what is
// typed. If there are none, the shell offers files.
func completeSpec(entries []spec.Cataloged, typed string) (offers []string, _ cobra.ShellCompDirective) {
	offer := func(text, help string) {
		if strings.HasPrefix(text, typed) {
			offers = append(offers, cobra.CompletionWithDesc(text, help))
		}
	}
	name, _, hasOptions := strings.Cut(typed, ":")
	if i := slices.Index(spec.NamesOf(entries), name); hasOptions && i >= 0 {
		done := typed[:max(len(name), strings.LastIndex(typed, ","))+1]
		for _, o := range spec.EntryOf(entries[i]).Options {
			if key := done + o.Key + "="; strings.HasPrefix(typed, key) {
				for _, choice := range o.Choices {
					offer(key+choice, o.Help)
				}
			} else {
				offer(key, o.Help)
			}
		}
		return offers, cobra.ShellCompDirectiveNoSpace
	}
	for _, e := range entries {
		offer(spec.EntryOf(e).Name, spec.EntryOf(e).Summary)
	}
	return offers, cobra.ShellCompDirectiveNoSpace // options may follow
}
