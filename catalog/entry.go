package catalog

import "github.com/riskgym/riskgym/internal/spec"

type (
	// Entry is what every part in a catalog says of itself: its Name, its Summary and
	// its Options. StartsProgram says that using it runs another program, and ExtraKeys
	// lets a spec have keys that Options does not list.
	Entry = spec.Entry

	// Option describes one key of a spec.
	Option = spec.Option

	// Kind is the type of an option's value.
	Kind = spec.Kind

	// Values are the options of one spec, checked and with defaults filled in. The
	// methods Float, Int, Bool, Text, Floats and Ints read them by key.
	Values = spec.Values
)

// The kinds of option. The items of a list are separated by slashes.
const (
	Text   = spec.Text
	Float  = spec.Float
	Int    = spec.Int
	Bool   = spec.Bool
	Floats = spec.Floats
	Ints   = spec.Ints
)

// FloatOption returns an option that takes a finite number.
func FloatOption(key string, value float64, help string) Option {
	return spec.FloatOption(key, value, help)
}

// IntOption returns an option that takes a whole number.
func IntOption(key string, value int, help string) Option { return spec.IntOption(key, value, help) }

// BoolOption returns an option that takes true or false.
func BoolOption(key string, value bool, help string) Option { return spec.BoolOption(key, value, help) }

// ChoiceOption returns an option that takes one of the choices. The first is its default.
func ChoiceOption(key string, choices []string, help string) Option {
	return spec.ChoiceOption(key, choices, help)
}
