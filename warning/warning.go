// Package warning holds the reasons to doubt a result, as values. A message is for
// people and may change between releases; a kind is for programs and does not.
package warning

import (
	"fmt"
	"slices"
	"strings"
)

// A Warning is one reason to doubt a result. Its message says what to do.
type Warning struct {
	Kind    Kind
	Message string

	// Decisive says not to act on the values: the data cannot tell, or estimators disagree.
	Decisive bool

	part, whole string // what it is about, with which Message starts
}

// String returns the message.
func (w Warning) String() string { return w.Message }

// A List holds warnings in the order in which they arose, each once.
type List []Warning

// Add appends the warnings that the list lacks. It never writes to a copy of the list.
func (l *List) Add(warnings ...Warning) {
	for _, w := range warnings {
		if !slices.Contains(*l, w) {
			*l = append(slices.Clip(*l), w)
		}
	}
}

// Addf adds a warning with a formatted message.
func (l *List) Addf(kind Kind, format string, args ...any) {
	l.Add(Warning{Kind: kind, Message: fmt.Sprintf(format, args...)})
}

// Has reports whether the list has a warning of any of the kinds.
func (l List) Has(kinds ...Kind) bool {
	return slices.ContainsFunc(l, func(w Warning) bool { return slices.Contains(kinds, w.Kind) })
}

// About returns the warnings with a subject and a colon before each message.
// An empty subject changes nothing.
func (l List) About(subject string) List { return l.AboutPart("", subject) }

// AboutPart is like About, for a subject such as one measure of a policy.
func (l List) AboutPart(part, whole string) List {
	l = slices.Clone(l)
	if name := subject(part, whole); name != "" {
		for i := range l {
			l[i].Message, l[i].part, l[i].whole = name+": "+l[i].Message, part, whole
		}
	}
	return l
}

func subject(part, whole string) string {
	if part != "" && whole != "" {
		return part + " of " + whole
	}
	return part + whole
}

// text returns the message without its subject.
func (w Warning) text() string { return strings.TrimPrefix(w.Message, subject(w.part, w.whole)+": ") }

// Messages returns the messages, in order.
func (l List) Messages() (messages []string) {
	for _, w := range l {
		messages = append(messages, w.Message)
	}
	return messages
}
