package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/riskgym/riskgym/internal/spelling"
)

// Columns returns the names in the header, trimmed. A lone column of numbers
// without a header is named "".
func (r *Reader) Columns() []string { return slices.Clone(r.columns) }

// Find returns the column of the first name that the table has, or -1 and false.
// It ignores case, spaces, underscores and hyphens, but prefers an exact match.
// In a header of several rows, one level will do if only one column has it.
// If the header has the name twice, reading the column's cells is an error.
func (r *Reader) Find(names ...string) (column int, ok bool) {
	for _, name := range names {
		alike := r.folded[fold(name)]
		if part := r.parts[fold(name)]; len(alike) == 0 && len(part) == 1 {
			return part[0], true
		} else if len(alike) == 0 {
			continue
		}
		if i := slices.IndexFunc(alike, func(c int) bool { return r.columns[c] == name }); i >= 0 {
			return alike[i], true
		}
		if len(alike) > 1 {
			r.repeated[alike[0]] = true // nothing tells which of them is meant
		}
		return alike[0], true
	}
	return -1, false
}

// Alike reports whether Find would take one name for the other.
func Alike(a, b string) bool { return fold(a) == fold(b) }

// Require is like Find, with an error for a column that is missing or repeated.
func (r *Reader) Require(names ...string) (int, error) {
	if column, ok := r.Find(names...); ok {
		if r.repeated[column] {
			return -1, r.repeatedError(column)
		}
		return column, nil
	}
	found := "its columns are " + quoteAll(r.columns, ", ")
	if len(r.columns) == 1 && r.columns[0] == "" {
		found = "it has one column and no header"
	}
	if near, ok := nearest(names, r.columns); ok {
		found += fmt.Sprintf("; did you mean %q?", near)
	}
	return -1, fmt.Errorf("%s has no column %s; %s", r.name, quoteAll(names, " or "), found)
}

// Numeric returns the columns whose first rows hold mostly numbers, leaving out
// an unnamed index. A stray word does not hide a column: Float reports it.
func (r *Reader) Numeric() []int { return slices.Clone(r.numeric) }

func numericColumns(columns []string, rows []record) []int {
	var numeric []int
	for i, name := range columns {
		if len(columns) > 1 && (name == "" && i == 0 || strings.HasPrefix(fold(name), "unnamed:0")) {
			continue
		}
		numbers, words := 0, 0
		for _, r := range rows {
			if c := r.cells[i]; isNumber(c) {
				numbers++
			} else if !c.empty() && (words > len(rows)/2 || !isMissing(c)) {
				words++
			}
		}
		if numbers > 0 && numbers >= words {
			numeric = append(numeric, i)
		}
	}
	return numeric
}

func foldedNames(columns []string) map[string][]int {
	folded := make(map[string][]int, len(columns))
	for i, name := range columns {
		name = fold(name)
		folded[name] = append(folded[name], i)
	}
	return folded
}

func repeatedNames(columns []string) []bool {
	counts := make(map[string]int)
	for _, name := range columns {
		counts[name]++
	}
	repeated := make([]bool, len(columns))
	for i, name := range columns {
		repeated[i] = name != "" && counts[name] > 1
	}
	return repeated
}

func (r *Reader) repeatedError(column int) error {
	return fmt.Errorf("%s has more than one column named %q; rename or remove one", r.name, r.columns[column])
}

// fold reduces a name to what matters in comparing it. NumPy puts # before a header.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || isPadding(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(strings.TrimPrefix(name, "# ")))
}

func quoteAll(names []string, separator string) string {
	const most = 40
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, separator)
}

// quote makes a user's text short and safe to print.
func quote(text string) string {
	if runes := []rune(text); len(runes) > 60 {
		text = string(runes[:57]) + "..."
	}
	return strconv.Quote(text)
}

// nearest returns the column that is most like one of the names, if any is alike.
func nearest(names, columns []string) (string, bool) {
	folded := make([]string, len(columns))
	for i, column := range columns {
		folded[i] = fold(column)
	}
	for _, name := range names {
		if near, ok := spelling.Nearest(fold(name), folded); ok && name != "" {
			return columns[slices.Index(folded, near)], true
		}
	}
	// A header often qualifies the name, as total_reward does.
	for _, name := range names {
		if i := slices.IndexFunc(folded, func(c string) bool { return len(name) > 2 && strings.Contains(c, fold(name)) }); i >= 0 {
			return columns[i], true
		}
	}
	return "", false
}
