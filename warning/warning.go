// Package warning holds the reasons to doubt a result, as values. A message is for
// people and may change between releases; a kind is for programs and does not.
package warning

import (
	"fmt"
	"slices"
)

// A Warning is one reason to doubt a result. Its message says what to do.
type Warning struct {
	Kind    Kind
	Message string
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
	l.Add(Warning{kind, fmt.Sprintf(format, args...)})
}

// Has reports whether the list has a warning of any of the kinds.
func (l List) Has(kinds ...Kind) bool {
	return slices.ContainsFunc(l, func(w Warning) bool { return slices.Contains(kinds, w.Kind) })
}

// About returns the warnings with a subject and a colon before each message.
// An empty subject changes nothing.
func (l List) About(subject string) List {
	l = slices.Clone(l)
	for i := range l {
		if subject != "" {
			l[i].Message = subject + ": " + l[i].Message
		}
	}
	return l
}

// Messages returns the messages, in order.
func (l List) Messages() (messages []string) {
	for _, w := range l {
		messages = append(messages, w.Message)
	}
	return messages
}
