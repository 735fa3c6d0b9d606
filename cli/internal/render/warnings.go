package render

import (
	"fmt"
	"io"

	"github.com/riskgym/riskgym/warning"
)

// Warnings is the part of a result that says why to doubt it. A result embeds it.
type Warnings struct {
	Messages []string       `json:"warnings"`
	Kinds    []warning.Kind `json:"warning_kinds"` // in the same order

	decisive int // how many of the first say not to act on the result
}

// NewWarnings returns the warnings of a list, the gravest first. JSON has empty arrays for none, and not null.
func NewWarnings(list warning.List) Warnings {
	ws := Warnings{Messages: []string{}, Kinds: []warning.Kind{}}
	for _, w := range list.Ranked() {
		ws.Messages, ws.Kinds = append(ws.Messages, w.Message), append(ws.Kinds, w.Kind)
		if w.Decisive {
			ws.decisive++
		}
	}
	return ws
}

// Warn adds a warning in its place.
func (ws *Warnings) Warn(kind warning.Kind, message string) {
	var list warning.List
	for i, known := range ws.Kinds {
		list = append(list, warning.Warning{Kind: known, Message: ws.Messages[i], Decisive: i < ws.decisive})
	}
	*ws = NewWarnings(append(list, warning.Warning{Kind: kind, Message: message}))
}

// WriteDecisive writes a line for each warning that must be read before the result.
func (ws Warnings) WriteDecisive(w io.Writer) { writeWarnings(w, ws.Messages[:ws.decisive]) }

// WriteWarnings writes a line for each of the others.
func (ws Warnings) WriteWarnings(w io.Writer) { writeWarnings(w, ws.Messages[ws.decisive:]) }

func writeWarnings(w io.Writer, messages []string) {
	for _, message := range messages {
		fmt.Fprintln(w, "warning:", Printable(message))
	}
}
