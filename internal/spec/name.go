package spec

import (
	"maps"
	"slices"
)

// Identity returns a spec with the hash of each file in place of its path. It leaves
// out how long to wait for a program, which a run that this has stopped must be able to raise.
func Identity(v Values, hash func(path string) string) string {
	v.values = maps.Clone(v.values)
	for _, o := range v.entry.Options {
		if text, ok := v.values[o.Key].(string); ok && o.File && !slices.Contains(o.Choices, text) {
			v.values[o.Key] = hash(text)
		}
	}
	if v.entry.StartsProgram {
		maps.DeleteFunc(v.values, func(key string, _ any) bool { return slices.Contains(patienceOptions, key) })
	}
	return NameOf(v).Full
}

var patienceOptions = []string{"timeout", "bridge-timeout"}

// Name is what output calls a part. Both forms are specs that make it again.
type Name struct {
	Full  string // with every option that has a value, in the catalog's order
	Short string // with the first option, and those that differ from their defaults
}

// PlainName names a file, or anything else that has no options.
func PlainName(text string) Name { return Name{Full: text, Short: text} }

// MarshalText makes JSON hold the full form.
func (n Name) MarshalText() ([]byte, error) { return []byte(n.Full), nil }

// String makes text hold the short form.
func (n Name) String() string { return n.Short }

// NameOf returns what output calls the part that v makes.
func NameOf(v Values) Name {
	var full, short []Arg
	for i, o := range v.entry.Options {
		if !v.Has(o.Key) {
			continue
		}
		arg := Arg{Key: o.Key, Value: FormatValue(v.values[o.Key])}
		if i == 0 && o.Bare {
			arg.Key = ""
		}
		full = append(full, arg)
		if i == 0 || v.changed(o.Key) {
			short = append(short, arg)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(v.extra)) {
		arg := Arg{Key: key, Value: v.extra[key]}
		full, short = append(full, arg), append(short, arg)
	}
	return Name{
		Full:  Spec{Name: v.entry.Name, Args: full}.String(),
		Short: Spec{Name: v.entry.Name, Args: short}.String(),
	}
}
