package table

import (
	"regexp"
	"strings"
)

var endName = regexp.MustCompile(`^(is|has|next)?(episode|ep|game)?(done|terminal|terminated?|termination|truncated?|truncation|timeout|timedout|timelimit(\.?truncated)?|` +
	`last|final|end|ended|finished|absorbing|over|eoe|term|trunc)s?(ofepisode|step|state|flag)?$`)

// NamesAnEnd reports whether a column's name is a usual one for the mark on an episode's last step.
func NamesAnEnd(name string) bool { return endName.MatchString(fold(name)) }

// Truth returns the value of a label that [Reader.Bool] reads.
func Truth(label string) (value, ok bool) {
	for _, b := range booleans {
		if len(label) == len(b.word) && strings.EqualFold(label, b.word) {
			return b.value, true
		}
	}
	return false, false
}

// Glance returns the label in a column that the caller can do without, or "" for an empty
// cell. Unlike [Reader.Label], it reports false for a cell that cannot be read, and the table
// goes on. The column must then be left alone.
func (r *Reader) Glance(column int) (label string, ok bool) {
	if r.current.cells == nil || r.lazy != nil && r.lazy.load(column) != nil {
		return "", false
	}
	if r.Empty(column) {
		return "", true
	}
	label, err := r.Label(column)
	return label, err == nil
}
