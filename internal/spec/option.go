package spec

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/spelling"
)

// Kind is the type of an option's value.
type Kind string

// The kinds of option. The items of a list are separated by slashes.
const (
	Text   Kind = "text"
	Float  Kind = "number"
	Int    Kind = "integer"
	Bool   Kind = "boolean"
	Floats Kind = "numbers"
	Ints   Kind = "integers"
)

// Option describes one key of a spec.
type Option struct {
	Key  string `json:"key"`
	Kind Kind   `json:"kind"`
	Help string `json:"help"`

	// Default is written as a user would write it. An option without one is
	// absent unless it is given: see [Values.Has].
	Default  string `json:"default,omitempty"`
	Required bool   `json:"required,omitempty"`

	// Choices are the only values that a text may take, unless File is set.
	Choices []string `json:"choices,omitempty"`

	// File says that a value which is none of the Choices may name a file
	// that the constructor reads.
	File bool `json:"file,omitempty"`

	// Bare says that output shows this option, the first, without its key, as
	// in probs:0.9/0.1.
	Bare bool `json:"-"`

	// orLabel says that a File may be a label instead. The constructor opens
	// only what [Path] returns.
	orLabel bool

	// column says that the value names the column of a log that stands for a policy.
	column bool
}

// LabelOrFile returns an option that takes a label or the name of a file.
func LabelOrFile(key, help string) Option {
	return Option{Key: key, Kind: Text, File: true, orLabel: true, Help: help}
}

// ColumnOption returns the option that [ColumnOf] reads.
func ColumnOption(key, help string) Option {
	return Option{Key: key, Kind: Text, Required: true, Bare: true, column: true, Help: help}
}

// FloatOption returns an option that takes a finite number.
func FloatOption(key string, value float64, help string) Option {
	return Option{Key: key, Kind: Float, Default: FormatValue(value), Help: help}
}

// IntOption returns an option that takes a whole number.
func IntOption(key string, value int, help string) Option {
	return Option{Key: key, Kind: Int, Default: FormatValue(value), Help: help}
}

// BoolOption returns an option that takes true or false.
func BoolOption(key string, value bool, help string) Option {
	return Option{Key: key, Kind: Bool, Default: FormatValue(value), Help: help}
}

// ChoiceOption returns an option that takes one of the choices. The first is
// its default.
func ChoiceOption(key string, choices []string, help string) Option {
	o := Option{Key: key, Kind: Text, Choices: choices, Help: help}
	if len(choices) > 0 {
		o.Default = choices[0]
	}
	return o
}

// parse returns text as a value of the option's kind.
func (o Option) parse(text string) (value any, err error) {
	switch o.Kind {
	case Text:
		if len(o.Choices) > 0 && !slices.Contains(o.Choices, text) && (!o.File || !meansFile(text)) {
			return nil, spelling.Unknown(o.Key, text, o.Choices)
		}
		value = text
	case Float:
		value, err = ParseFloat(text)
	case Int:
		value, err = ParseInt(text)
	case Bool:
		if value, err = strconv.ParseBool(text); err != nil {
			err = fmt.Errorf("%q is neither true nor false", text)
		}
	case Floats:
		value, err = parseList(text, ParseFloat)
	case Ints:
		value, err = parseList(text, ParseInt)
	default:
		err = fmt.Errorf("its Kind is %q; use one of the constants of package catalog", o.Kind)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", o.Key, err)
	}
	return value, nil
}

// MeansFile reports whether text, which is no known name, is meant as a path
// and not as a misspelt name.
func meansFile(text string) bool {
	_, err := os.Stat(text)
	return err == nil || !IsWord(NameIn(text))
}

// ParseFloat reads a finite number.
func ParseFloat(text string) (float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%q is not a finite number, such as 0.05", text)
	}
	return x, nil
}

// ParseInt also reads 1e6 and 1_000_000, which is how people write budgets.
func ParseInt(text string) (int, error) {
	x, err := strconv.ParseFloat(text, 64)
	switch {
	case math.Abs(x) >= 1<<53:
		return 0, fmt.Errorf("%q is too large", text)
	case err != nil || x != math.Trunc(x):
		return 0, fmt.Errorf("%q is not a whole number, such as 20 or 1e6", text)
	}
	return int(x), nil
}

func parseList[T any](text string, parse func(string) (T, error)) ([]T, error) {
	var list []T
	for item := range strings.SplitSeq(text, "/") {
		value, err := parse(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		list = append(list, value)
	}
	return list, nil
}

// FormatValue gives equal values the same spelling.
func FormatValue(value any) string {
	switch v := value.(type) {
	case []float64:
		return formatList(v)
	case []int:
		return formatList(v)
	}
	return fmt.Sprint(value)
}

func formatList[T any](list []T) string {
	items := make([]string, len(list))
	for i, item := range list {
		items[i] = fmt.Sprint(item)
	}
	return strings.Join(items, "/")
}
