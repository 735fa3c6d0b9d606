package spec

import (
	"fmt"
	"strings"

	"github.com/riskgym/riskgym/internal/spelling"
)

// Unknown returns the error for a word that is none of the valid ones. It
// offers the nearest, or all of them if none is near.
func Unknown(kind, word string, valid []string) error {
	if near, ok := Nearest(word, valid); ok {
		return fmt.Errorf("unknown %s %q; did you mean %q?", kind, word, near)
	}
	return fmt.Errorf("unknown %s %q; choose from %s", kind, word, strings.Join(valid, ", "))
}

// Nearest returns the valid word of which word is most likely a misspelling or
// an abbreviation, if there is one.
func Nearest(word string, valid []string) (string, bool) { return spelling.Nearest(word, valid) }
