package session

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/spelling"
)

// refuseUnknownTopics makes cobra's own commands fail on a misspelt argument,
// where they would print some help and succeed.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, c := range root.Commands() {
		switch c.Name() {
		case "help":
			c.Args = func(_ *cobra.Command, args []string) error {
				found, rest, _ := root.Find(args)
				return noSubcommand(found, rest)
			}
		case "completion":
			c.Args, c.RunE = noSubcommand, root.RunE
		}
	}
}

// noSubcommand is the check for a command that takes only subcommands, when
// none of them has matched.
func noSubcommand(c *cobra.Command, args []string) error {
	if len(args) > 0 && c.HasSubCommands() {
		return unknownCommand(c, args[0])
	}
	return nil
}

func unknownCommand(root *cobra.Command, word string) error {
	var names []string
	for _, c := range root.Commands() {
		if c.IsAvailableCommand() {
			names = append(names, c.Name())
		}
	}
	return spelling.Unknown("command", word, names)
}

// explainFlagError rewords the flag parser's errors, and adds the nearest name.
func explainFlagError(c *cobra.Command, err error) error {
	if args := c.Flags().Args(); !c.HasParent() && len(args) > 0 {
		return unknownCommand(c, args[0]) // the flag is only unknown because the command is
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		if f := invalid.GetFlag(); f.Value.Type() == "bool" {
			return fmt.Errorf("--%s: %q is neither true nor false", f.Name, invalid.GetValue())
		}
		return fmt.Errorf("--%s: %w", invalid.GetFlag().Name, invalid.Unwrap())
	}
	missing, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	word, typed := missing.GetSpecifiedName(), "--"+missing.GetSpecifiedName()
	if short := missing.GetSpecifiedShortnames(); short != "" {
		word, typed = short, "-"+short
	}
	var names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	slices.Sort(names)
	if near, ok := spelling.Nearest(word, names); ok {
		return fmt.Errorf("unknown flag %q; did you mean %q?", typed, "--"+near)
	}
	return fmt.Errorf("unknown flag %q; see %s --help", typed, c.CommandPath())
}
