package render

import (
	"regexp"
	"strings"
)

// ShellCommand returns the line that runs riskgym with args in a POSIX shell.
func ShellCommand(args []string) string {
	words := []string{"riskgym"}
	for _, arg := range args {
		if plainWord.MatchString(strings.ReplaceAll(arg, "=", "-")) && arg[0] != '=' { // specs need no quotes
			words = append(words, arg)
		} else {
			words = append(words, ShellWord(arg))
		}
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w./:@%+,-]+$`)

// ShellWord quotes text so that a POSIX shell reads it as one word.
func ShellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
