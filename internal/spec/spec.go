// Package spec reads and writes the strings that name a part and its options
// on the command line:
//
//	name
//	name:key=value,key=value
//
// The first key may be left out, as in cvar:0.05. A value in double quotes may
// hold any character, with a quote written twice. A backslash is an ordinary
// character, so Windows paths need no care.
package spec

import (
	"errors"
	"fmt"
	"strings"
)

// Spec is a name with its arguments, in the order in which they were written.
type Spec struct {
	Name string
	Args []Arg
}

// Arg is one argument. Only the first may have an empty Key.
type Arg struct {
	Key, Value string
}

// NameIn returns the name with which text begins, whether or not the rest parses.
func NameIn(text string) string {
	name, _, _ := strings.Cut(text, ":")
	return strings.TrimSpace(name)
}

// Parse reads a spec. It ignores spaces around names, keys and values.
func Parse(text string) (Spec, error) {
	s := Spec{Name: NameIn(text)}
	if !IsWord(s.Name) {
		return Spec{}, errors.New("write a name, or name:key=value,key=value")
	}
	_, rest, more := strings.Cut(text, ":")
	seen := map[string]bool{}
	for more {
		var arg Arg
		var err error
		arg.Key, rest = cutKey(rest)
		if arg.Value, rest, err = cutValue(arg.Key, rest); err != nil {
			return Spec{}, err
		}
		switch {
		case arg.Key == "" && len(s.Args) > 0:
			return Spec{}, fmt.Errorf("%q has no key; write key=value, with / between the items of a list, "+
				"a point in decimals, and double quotes around a value that holds a comma", arg.Value)
		case seen[arg.Key]:
			return Spec{}, fmt.Errorf("%s is given twice", arg.Key)
		}
		seen[arg.Key] = true
		s.Args = append(s.Args, arg)
		rest, more = strings.CutPrefix(rest, ",")
	}
	return s, nil
}

// IsWord reports whether text can be a name or a key.
func IsWord(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		letter := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
		return !letter && (r < '0' || r > '9') && r != '_' && r != '-'
	})
}

// cutKey takes "key=" off the front of text, if it is there.
func cutKey(text string) (key, rest string) {
	key, rest, found := strings.Cut(text, "=")
	if key = strings.TrimSpace(key); found && IsWord(key) {
		return key, rest
	}
	return "", text
}

// cutValue takes a value off the front of text. The rest is empty or begins
// with a comma.
func cutValue(key, text string) (value, rest string, err error) {
	if quoted, ok := strings.CutPrefix(strings.TrimSpace(text), `"`); ok {
		return cutQuoted(quoted)
	}
	raw, _, _ := strings.Cut(text, ",")
	switch value = strings.TrimSpace(raw); {
	case value != "":
		return value, text[len(raw):], nil
	case key != "":
		return "", "", fmt.Errorf("%s has no value", key)
	}
	return "", "", errors.New("an option is empty; write key=value after each colon or comma")
}

// cutQuoted reads a value whose opening quote has been taken off.
func cutQuoted(text string) (value, rest string, err error) {
	var b strings.Builder
	for {
		part, after, closed := strings.Cut(text, `"`)
		if !closed {
			return "", "", errors.New("a double quote is never closed")
		}
		b.WriteString(part)
		var doubled bool
		if text, doubled = strings.CutPrefix(after, `"`); !doubled {
			break
		}
		b.WriteByte('"')
	}
	if rest = strings.TrimSpace(text); rest != "" && rest[0] != ',' {
		return "", "", fmt.Errorf("%q follows a closing quote; write a quote inside a value twice", rest)
	}
	return b.String(), rest, nil
}

// String writes the spec in a form that [Parse] reads back.
func (s Spec) String() string {
	var b strings.Builder
	b.WriteString(s.Name)
	separator := ":"
	for _, arg := range s.Args {
		b.WriteString(separator)
		separator = ","
		if arg.Key != "" {
			b.WriteString(arg.Key + "=")
		}
		if arg.Value == "" || arg.Value != strings.TrimSpace(arg.Value) || strings.ContainsAny(arg.Value, `,"= `) {
			b.WriteString(`"` + strings.ReplaceAll(arg.Value, `"`, `""`) + `"`)
		} else {
			b.WriteString(arg.Value)
		}
	}
	return b.String()
}
