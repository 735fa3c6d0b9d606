package child

import (
	"strings"
	"unicode"
)

const (
	tailBytes = 4096
	tailLines = 20
)

// tail keeps the end of what is written to it.
type tail struct{ kept []byte }

func (t *tail) Write(b []byte) (int, error) {
	t.kept = append(t.kept, b[max(0, len(b)-tailBytes):]...)
	t.kept = t.kept[max(0, len(t.kept)-tailBytes):]
	return len(b), nil
}

// quote gives the last lines under a title, or nothing if there are none.
func (t *tail) quote(title string) string {
	text := strings.TrimSpace(printable(string(t.kept)))
	if text == "" {
		return ""
	}
	lines := strings.Split(text, "\n")
	return "\n" + title + ":\n  " + strings.Join(lines[max(0, len(lines)-tailLines):], "\n  ")
}

// printable drops the characters of a program's text that would command a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return -1
		}
		return r
	}, text)
}
