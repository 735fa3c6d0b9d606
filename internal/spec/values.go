package spec

import (
	"fmt"
	"io"
	"maps"
	"slices"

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
	paths  map[string]string    // where a sweep keeps the files that options name
	input  func() io.ReadCloser // opens standard input; may be nil
	saved  bool

	defaulted []string // the keys that were left out
}

// Float returns an option of kind [Float].
func (v Values) Float(key string) float64 { return read[float64](v, key, Float) }

// Int returns an option of kind [Int].
func (v Values) Int(key string) int { return read[int](v, key, Int) }

// Bool returns an option of kind [Bool].
func (v Values) Bool(key string) bool { return read[bool](v, key, Bool) }

// Text returns an option of kind [Text]. For a file, it is the path to open.
func (v Values) Text(key string) string {
	if o, _ := FindOption(v.entry, key); v.paths[key] != "" && !o.orLabel {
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
	o, _ := FindOption(v.entry, key)
	return v.Has(key) && FormatValue(v.values[key]) != o.Default
}

func read[T any](v Values, key string, kind Kind) T {
	if o, _ := FindOption(v.entry, key); o.Kind != kind {
		panic(fmt.Sprintf("the catalog entry %s reads %q as %s, but lists no such option", v.entry.Name, key, kind))
	}
	value, _ := v.values[key].(T)
	return value
}

// Bind checks a spec's arguments against the entry's options.
func Bind(e Entry, args []Arg) (Values, error) {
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
			v.defaulted = append(v.defaulted, o.Key)
			if err := v.set(Arg{Key: o.Key, Value: o.Default}); err != nil {
				return Values{}, err
			}
		}
	}
	return v, nil
}

func (v Values) set(arg Arg) error {
	if arg.Key == "" && len(v.entry.Options) > 0 {
		arg.Key = v.entry.Options[0].Key
	}
	o, listed := FindOption(v.entry, arg.Key)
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

// WithInput returns values in which the file "-" is what open returns.
func WithInput(v Values, open func() io.ReadCloser) Values {
	v.input = open
	return v
}

// StandardInput opens standard input if an option is "-". Otherwise it returns nil.
func StandardInput(v Values, key string) io.ReadCloser {
	if v.input == nil || v.Text(key) != "-" {
		return nil
	}
	return v.input()
}

// AsSaved marks values that come from a checkpoint. They list every option, with
// the defaults of the release that wrote it.
func AsSaved(v Values) Values {
	v.saved = true
	return v
}

// Chosen reports whether the user has just set an option to other than its default.
func Chosen(v Values, key string) bool { return v.changed(key) && !v.saved }

// Given reports whether the user wrote an option, even with its default. A checkpoint
// lists them all, so there only another value shows it.
func Given(v Values, key string) bool {
	return v.changed(key) || v.Has(key) && !v.saved && !slices.Contains(v.defaulted, key)
}

// ColumnOf returns the column of a log that stands for a policy, if its entry takes one.
func ColumnOf(v Values) (column string, ok bool) {
	for _, o := range v.entry.Options {
		if o.column {
			return v.Text(o.Key), true
		}
	}
	return "", false
}

// CommandLine returns the command that an exec entry starts, or "" for any other entry.
func CommandLine(v Values) string {
	if line, ok := v.values["cmd"].(string); ok && v.entry.StartsProgram {
		return line
	}
	return ""
}
