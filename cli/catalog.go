package cli

import (
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// Catalog holds every name that a spec may use. Commands only read it, so many
// may share one at the same time.
type Catalog struct {
	Envs     []EnvEntry
	Agents   []AgentEntry
	Measures []MeasureEntry
	Policies []PolicyEntry

	OptimizeProblems []OptimizeEntry
	SelectProblems   []SelectEntry
	DecideProblems   []DecideEntry
}

// DefaultCatalog returns a new catalog of the built-in parts, to which a
// program may append its own.
func DefaultCatalog() Catalog {
	return Catalog{
		Envs:     builtinEnvs(),
		Agents:   builtinAgents(),
		Measures: builtinMeasures(),
		Policies: builtinPolicies(),

		OptimizeProblems: builtinOptimizeProblems(),
		SelectProblems:   builtinSelectProblems(),
		DecideProblems:   builtinDecideProblems(),
	}
}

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

	scope *scope // set within a sweep
}

// cataloged is any type that embeds an Entry.
type cataloged interface {
	entry() Entry
	notes() []string // what list says of it besides its options
}

func (e Entry) entry() Entry { return e }

func (e Entry) notes() (notes []string) {
	if e.ExtraKeys {
		notes = append(notes, "takes other keys too")
	}
	if e.StartsProgram {
		notes = append(notes, "starts a program")
	}
	return notes
}

func (e Entry) option(key string) (Option, bool) {
	i := slices.IndexFunc(e.Options, func(o Option) bool { return o.Key == key })
	if i < 0 {
		return Option{}, false
	}
	return e.Options[i], true
}

// section is the entries of one kind.
type section struct {
	name    string // as the list command takes it
	flag    string
	entries []cataloged
}

func (c Catalog) sections() []section {
	return []section{
		{"envs", "--env", entriesOf(c.Envs)},
		{"agents", "--agent", entriesOf(c.Agents)},
		{"measures", "--measure", entriesOf(c.Measures)},
		{"policies", "--policy", entriesOf(c.Policies)},
		{"optimizers", "optimize --optimizer", entriesOf(optimizers())},
		{"optimize-problems", "optimize --problem", entriesOf(c.OptimizeProblems)},
		{"select-problems", "select --problem", entriesOf(c.SelectProblems)},
		{"decide-problems", "decide --problem", entriesOf(c.DecideProblems)},
	}
}

func entriesOf[E cataloged](list []E) []cataloged {
	entries := make([]cataloged, len(list))
	for i, e := range list {
		entries[i] = e
	}
	return entries
}

func namesOf[E cataloged](list []E) []string {
	names := make([]string, len(list))
	for i, e := range list {
		names[i] = e.entry().Name
	}
	return names
}

// validate finds the mistakes that the author of an entry can make.
func (c Catalog) validate() error {
	for _, s := range c.sections() {
		for i := range s.entries {
			e := s.entries[i].entry()
			if slices.Contains(namesOf(s.entries[:i]), e.Name) {
				return fmt.Errorf("the catalog has two %s named %q", s.name, e.Name)
			}
			if err := e.validate(); err != nil {
				return fmt.Errorf("the catalog entry %q: %w", e.Name, err)
			}
		}
	}
	return nil
}

func (e Entry) validate() error {
	if !spec.IsWord(e.Name) {
		return fmt.Errorf("a name is made of letters, digits, %q and %q", "-", "_")
	}
	seen := map[string]bool{}
	for _, o := range e.Options {
		if !spec.IsWord(o.Key) || seen[o.Key] {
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

// resolve finds the entry that a spec names, and checks the spec's options. It
// constructs nothing. Every spec of every command passes through here.
func resolve[E cataloged](kind string, list []E, text string) (entry E, values Values, err error) {
	names := namesOf(list)
	i := slices.Index(names, spec.Name(text))
	if i < 0 {
		return entry, Values{}, spelling.Unknown(kind, spec.Name(text), names)
	}
	parsed, err := spec.Parse(text)
	if err != nil {
		return entry, Values{}, err
	}
	values, err = list[i].entry().bind(parsed.Args)
	return list[i], values, err
}
