package cli

import (
	"fmt"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// Values are the options of one spec, checked and with defaults filled in, so
// reading them cannot fail. An absent option reads as zero. Reading a key that
// the entry does not list with that kind is a fault in the entry, and fails the
// command.
type Values struct {
	entry  Entry
	values map[string]any
	extra  map[string]string
	paths  map[string]string // where a sweep keeps the files that options name
}

// Float returns an option of kind [Float].
func (v Values) Float(key string) float64 { return read[float64](v, key, Float) }

// Int returns an option of kind [Int].
func (v Values) Int(key string) int { return read[int](v, key, Int) }

// Bool returns an option of kind [Bool].
func (v Values) Bool(key string) bool { return read[bool](v, key, Bool) }

// Text returns an option of kind [Text]. For a file, it is the path to open.
func (v Values) Text(key string) string {
	if o, _ := v.entry.option(key); v.paths[key] != "" && !o.orLabel {
		return v.paths[key]
	}
	return read[string](v, key, Text)
}

// Floats returns an option of kind [Floats].
func (v Values) Floats(key string) []float64 { return read[[]float64](v, key, Floats) }

// Ints returns an option of kind [Ints].
func (v Values) Ints(key string) []int { return read[[]int](v, key, Ints) }

// Has reports whether an option was given or has a default.
func (v Values) Has(key string) bool { return v.values[key] != nil }

// Extra returns the keys that the entry does not list, with their values. It is
// empty unless the entry takes extra keys.
func (v Values) Extra() map[string]string { return maps.Clone(v.extra) }

// changed reports whether an option has a value other than its default.
func (v Values) changed(key string) bool {
	o, _ := v.entry.option(key)
	return v.Has(key) && formatValue(v.values[key]) != o.Default
}

func read[T any](v Values, key string, kind Kind) T {
	if o, _ := v.entry.option(key); o.Kind != kind {
		panic(fmt.Sprintf("the catalog entry %s reads %q as %s, but lists no such option", v.entry.Name, key, kind))
	}
	value, _ := v.values[key].(T)
	return value
}

// bind checks a spec's arguments against the entry's options.
func (e Entry) bind(args []spec.Arg) (Values, error) {
	if err := e.scope.admit(e); err != nil {
		return Values{}, err
	}
	v := Values{entry: e, values: map[string]any{}, extra: map[string]string{}, paths: map[string]string{}}
	for _, arg := range args {
		if err := v.set(arg); err != nil {
			return Values{}, err
		}
	}
	for _, o := range e.Options {
		switch {
		case v.Has(o.Key):
		case o.Required:
			return Values{}, fmt.Errorf("%s needs the option %s: %s", e.Name, o.Key, o.Help)
		case o.Default != "":
			if err := v.set(spec.Arg{Key: o.Key, Value: o.Default}); err != nil {
				return Values{}, err
			}
		}
	}
	return v, nil
}

func (v Values) set(arg spec.Arg) error {
	if arg.Key == "" && len(v.entry.Options) > 0 {
		arg.Key = v.entry.Options[0].Key
	}
	o, listed := v.entry.option(arg.Key)
	switch {
	case v.Has(arg.Key):
		return fmt.Errorf("%s is given twice", arg.Key)
	case o.File && v.entry.scope != nil && !slices.Contains(o.Choices, arg.Value):
		return v.setFile(o, arg.Value)
	case listed:
		value, err := o.parse(arg.Value)
		v.values[arg.Key] = value
		return err
	case v.entry.ExtraKeys && arg.Key != "":
		v.extra[arg.Key] = arg.Value
		return nil
	case len(v.entry.Options) == 0:
		return fmt.Errorf("%s takes no such option; write just %q", v.entry.Name, v.entry.Name)
	}
	keys := make([]string, len(v.entry.Options))
	for i, o := range v.entry.Options {
		keys[i] = o.Key
	}
	return spelling.Unknown("option", arg.Key, keys)
}

// name is what output calls a part. Both forms are specs that make it again.
type name struct {
	full  string // with every option that has a value, in the catalog's order
	short string // with the first option, and those that differ from their defaults
}

// plainName names a file, or anything else that has no options.
func plainName(text string) name { return name{full: text, short: text} }

// MarshalText makes JSON hold the full form.
func (n name) MarshalText() ([]byte, error) { return []byte(n.full), nil }

// String makes text hold the short form.
func (n name) String() string { return n.short }

func (v Values) name() name {
	var full, short []spec.Arg
	for i, o := range v.entry.Options {
		if !v.Has(o.Key) {
			continue
		}
		arg := spec.Arg{Key: o.Key, Value: formatValue(v.values[o.Key])}
		if i == 0 && o.Bare {
			arg.Key = ""
		}
		full = append(full, arg)
		if i == 0 || v.changed(o.Key) {
			short = append(short, arg)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(v.extra)) {
		arg := spec.Arg{Key: key, Value: v.extra[key]}
		full, short = append(full, arg), append(short, arg)
	}
	return name{
		full:  spec.Spec{Name: v.entry.Name, Args: full}.String(),
		short: spec.Spec{Name: v.entry.Name, Args: short}.String(),
	}
}
