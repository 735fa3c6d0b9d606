package spec

import (
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/spelling"
)

// Entry is what every part in a catalog says of itself.
type Entry struct {
	Name    string   `json:"name"`
	Summary string   `json:"summary"`
	Options []Option `json:"options,omitempty"` // a spec may leave out the key of the first

	// StartsProgram says that using the part runs another program.
	StartsProgram bool `json:"starts_program,omitempty"`

	// ExtraKeys lets a spec have keys that Options does not list: see
	// [Values.Extra].
	ExtraKeys bool `json:"extra_keys,omitempty"`

	scope   *Scope // set within a sweep
	builtin string // the name under which riskgym itself offers the entry, if it does
}

// Cataloged is any type that embeds an Entry.
type Cataloged interface{ entry() Entry }

func (e Entry) entry() Entry { return e }

// editable is a pointer to a type that embeds an Entry.
type editable[E any] interface {
	*E
	edit() *Entry
}

func (e *Entry) edit() *Entry { return e }

// Builtin marks entries as riskgym's own, for [PreferOwn].
func Builtin[E any, P editable[E]](list []E) []E {
	for i := range list {
		e := P(&list[i]).edit()
		e.builtin = e.Name
	}
	return list
}

// PreferOwn returns the entries without each built-in whose name a program has given
// to one of its own. So a release that adds a name breaks no program that had it first.
func PreferOwn[E Cataloged](list []E) []E {
	own := map[string]bool{}
	for _, e := range list {
		if e := e.entry(); e.builtin != e.Name {
			own[e.Name] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(list), func(e E) bool { return e.entry().builtin == e.entry().Name && own[e.entry().Name] })
}

// EntryOf returns the Entry that e embeds.
func EntryOf(e Cataloged) Entry { return e.entry() }

// FindOption returns the entry's option with the key.
func FindOption(e Entry, key string) (Option, bool) {
	i := slices.IndexFunc(e.Options, func(o Option) bool { return o.Key == key })
	if i < 0 {
		return Option{}, false
	}
	return e.Options[i], true
}

// EntriesOf returns entries of one type as entries of any.
func EntriesOf[E Cataloged](list []E) []Cataloged {
	entries := make([]Cataloged, len(list))
	for i, e := range list {
		entries[i] = e
	}
	return entries
}

// NamesOf returns the name of each entry.
func NamesOf[E Cataloged](list []E) []string {
	names := make([]string, len(list))
	for i, e := range list {
		names[i] = EntryOf(e).Name
	}
	return names
}

// Validate finds the mistakes that the author of an entry can make.
func Validate(e Entry) error {
	if !IsWord(e.Name) {
		return fmt.Errorf("a name is made of letters, digits, %q and %q", "-", "_")
	}
	seen := map[string]bool{}
	for _, o := range e.Options {
		if !IsWord(o.Key) || seen[o.Key] {
			return fmt.Errorf("the key %q is not a word, or is listed twice", o.Key)
		}
		seen[o.Key] = true
		if o.Default != "" {
			if _, err := o.parse(o.Default); err != nil {
				return fmt.Errorf("bad default: %w", err)
			}
		}
	}
	return nil
}

// Resolve finds the entry that a spec names, and checks the spec's options. It
// constructs nothing. Every spec of every command passes through here.
func Resolve[E Cataloged](kind string, list []E, text string) (entry E, values Values, err error) {
	names := NamesOf(list)
	i := slices.Index(names, NameIn(text))
	if i < 0 {
		return entry, Values{}, spelling.Unknown(kind, NameIn(text), names)
	}
	parsed, err := Parse(text)
	if err != nil {
		return entry, Values{}, err
	}
	values, err = Bind(EntryOf(list[i]), parsed.Args)
	return list[i], values, err
}
