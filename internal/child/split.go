package child

import (
	"fmt"
	"runtime"
	"strings"
	"unicode"
)

// Split cuts a command into words as a shell would: at spaces, except inside
// quotes or after a backslash. Nothing is expanded, and pipes and redirections
// are refused. On Windows a backslash is an ordinary character.
func Split(command string) ([]string, error) {
	var words []string
	var word strings.Builder
	var quote rune
	var inWord, escaped bool
	for _, r := range command {
		switch {
		case escaped:
			if quote == '"' && !strings.ContainsRune("\"\\$`", r) {
				word.WriteByte('\\')
			}
			word.WriteRune(r)
			escaped = false
		case r == '\\' && quote != '\'' && runtime.GOOS != "windows":
			escaped, inWord = true, true
		case quote != 0 && r == quote:
			quote = 0
		case quote != 0:
			word.WriteRune(r)
		case r == '"' || r == '\'':
			quote, inWord = r, true
		case strings.ContainsRune("|&;<>", r):
			return nil, fmt.Errorf("the command has %q, but no shell runs it; put that in quotes, or the command in a script", r)
		case !unicode.IsSpace(r):
			word.WriteRune(r)
			inWord = true
		case inWord:
			words, inWord = append(words, word.String()), false
			word.Reset()
		}
	}
	switch {
	case quote != 0:
		return nil, fmt.Errorf("the command has a %c that is never closed", quote)
	case escaped:
		return nil, fmt.Errorf("the command %q ends in a backslash", command)
	case inWord:
		words = append(words, word.String())
	}
	return words, nil
}
