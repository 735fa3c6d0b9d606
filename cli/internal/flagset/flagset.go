// Package flagset declares flags that refuse a bad value as it is parsed.
package flagset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// value is a flag that refuses a bad value as it is parsed.
type value[T any] struct {
	value *T
	kind  string // what the help calls the value
	parse func(string) (T, error)
}

// Checked returns the value of a flag that parse sets. Kind is what the help calls it.
func Checked[T any](p *T, kind string, parse func(string) (T, error)) pflag.Value {
	return value[T]{p, kind, parse}
}

func (v value[T]) Type() string   { return v.kind }
func (v value[T]) String() string { return fmt.Sprint(*v.value) }

func (v value[T]) Set(text string) error {
	value, err := v.parse(text)
	if err == nil {
		*v.value = value
	}
	return err
}

// Count declares a flag for a number from 1 to limit. It keeps *p if it is
// not given.
func Count(flags *pflag.FlagSet, p *int, name string, limit int, help string) {
	flags.Var(Checked(p, "N", func(text string) (int, error) {
		n, err := spec.ParseInt(text)
		if err == nil && (n < 1 || n > limit) {
			err = fmt.Errorf("%q is out of range; it must be from 1 to %s", text, spelling.Grouped(limit))
		}
		return n, err
	}),

		name, help)
}

// ChoicesKey is the annotation that holds the choices of a flag, for completion.
const ChoicesKey = "choices"

// Choice declares a flag for one of the choices. The first is its default.
func Choice(flags *pflag.FlagSet, p *string, name string, choices []string, help string) {
	*p = choices[0]
	flags.Var(Checked(p, "NAME", func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", spelling.Unknown("value", text, choices)
		}
		return text, nil
	}),

		name, help+": "+strings.Join(choices, ", "))
	flags.Lookup(name).Annotations = map[string][]string{ChoicesKey: choices}
}

// Text declares a flag for a text that must not be empty, so that an unset
// variable in a script does not silently choose the default.
func Text(flags *pflag.FlagSet, p *string, name, kind, help string) {
	flags.Var(Checked(p, kind, func(text string) (string, error) {
		if text == "" {
			return "", fmt.Errorf("it is empty; give a %s, or leave the flag out", kind)
		}
		return text, nil
	}),

		name, help)
}

// Seed declares --seed.
func Seed(flags *pflag.FlagSet, p *uint64) {
	flags.Var(Checked(p, "N", func(text string) (uint64, error) {
		seed, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return 0, fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(math.MaxUint64))
		}
		return seed, nil
	}),

		"seed", "seed of all random numbers")
}

// NoArgs is for a command that takes only flags.
func NoArgs(c *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("unexpected argument %q; %s takes only flags, each with one value", args[0], c.Name())
	}
	return nil
}
