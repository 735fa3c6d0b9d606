// Package spelling finds the word that a user most likely meant.
package spelling

import (
	"slices"
	"strings"
)

// longest bounds the words that are compared letter by letter, which takes quadratic time.
const longest = 256

// Nearest returns the valid word of which word is most likely a misspelling or
// an abbreviation, if there is one.
func Nearest(word string, valid []string) (string, bool) {
	word = strings.ToLower(word)
	nearest, least := "", 2+len(word)/4
	for _, candidate := range valid {
		lower := strings.ToLower(candidate)
		if max(len(word)-len(lower), len(lower)-len(word)) > least || len(word) > longest {
			continue
		}
		d := distance(word, lower)
		// People seldom mistype the first letter, so it settles a tie.
		tie := d == least && nearest != "" && word != "" && strings.HasPrefix(lower, word[:1])
		if (d < least || tie) && d < len(candidate) {
			nearest, least = candidate, d
		}
	}
	if nearest != "" {
		return nearest, true
	}
	i := slices.IndexFunc(valid, func(candidate string) bool {
		return min(len(word), len(candidate)) >= 3 &&
			(strings.HasPrefix(candidate, word) || strings.HasPrefix(word, candidate))
	})
	if i < 0 {
		return "", false
	}
	return valid[i], true
}

// distance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		older, old, row = old, row, older
		row[0] = i
		for j := 1; j <= len(b); j++ {
			substitute := old[j-1]
			if a[i-1] != b[j-1] {
				substitute++
			}
			row[j] = min(substitute, old[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
