package spelling

import (
	"fmt"
	"strings"
)

// Unknown returns the error for a word that is none of the valid ones. It
// offers the nearest, or all of them if none is near.
func Unknown(kind, word string, valid []string) error {
	if near, ok := Nearest(word, valid); ok {
		return fmt.Errorf("unknown %s %q; did you mean %q?", kind, word, near)
	}
	return fmt.Errorf("unknown %s %q; choose from %s", kind, word, strings.Join(valid, ", "))
}
