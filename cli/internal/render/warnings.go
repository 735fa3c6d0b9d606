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
}

// NewWarnings returns the warnings of a list. JSON has empty arrays for none, and not null.
func NewWarnings(list warning.List) Warnings {
	ws := Warnings{Messages: []string{}, Kinds: []warning.Kind{}}
	for _, w := range list {
		ws.Messages, ws.Kinds = append(ws.Messages, w.Message), append(ws.Kinds, w.Kind)
	}
	return ws
}

// Warn adds a warning.
func (ws *Warnings) Warn(kind warning.Kind, message string) {
	ws.Messages, ws.Kinds = append(ws.Messages, message), append(ws.Kinds, kind)
}

// WriteWarnings writes a line for each warning.
func (ws Warnings) WriteWarnings(w io.Writer) {
	for _, message := range ws.Messages {
		fmt.Fprintln(w, "warning:", Printable(message))
	}
}
