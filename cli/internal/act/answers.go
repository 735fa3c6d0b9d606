package act

import (
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// answers are the columns that act adds to a table.
type answers struct {
	*decider
	names  []string
	labels []any // of discrete actions
}

// newAnswers starts the names with policy_, or if the table has such columns with policy2_, and so on.
func newAnswers(d *decider, r *table.Reader) answers {
	a := answers{decider: d}
	names, numbered := []string{"action"}, true
	for i := range d.Action.Count {
		_, ok := table.PlainNumber(d.Action.Label(i))
		a.labels, numbered = append(a.labels, d.Action.Label(i)), numbered && ok
	}
	for i := 0; numbered && i < d.Action.Count; i++ {
		a.labels[i], _ = table.PlainNumber(d.Action.Label(i))
	}
	for i := range d.probabilities {
		names = append(names, "probability_"+d.Action.Label(i))
	}
	if dim := d.Action.Dim(); dim > 0 {
		names = slices.Concat(components("action", dim), components("mean", len(d.mean)), components("deviation", len(d.deviation)))
	}
	prefix := "policy_"
	for n := 2; taken(r, prefix, names); n++ {
		prefix = "policy" + strconv.Itoa(n) + "_"
	}
	for _, name := range names {
		a.names = append(a.names, prefix+name)
	}
	return a
}

func components(stem string, n int) (names []string) {
	for j := range n {
		names = append(names, stem+"_"+strconv.Itoa(j))
	}
	return names
}

// taken reports whether a reader could confuse the new columns with the table's own.
func taken(r *table.Reader, prefix string, names []string) bool {
	return slices.ContainsFunc(append([]string{"action", "action_0"}, names...), func(name string) bool {
		_, ok := r.Find(prefix + name)
		return ok
	}) || slices.ContainsFunc(r.Columns(), func(column string) bool { return strings.HasPrefix(column, prefix+"probability_") })
}

// append adds the cells of the decider's latest answer.
func (a answers) append(cells []any, action env.Action) []any {
	if a.labels != nil {
		cells = append(cells, a.labels[action.Index])
	}
	for _, numbers := range [][]float64{a.probabilities, action.Vector, a.mean, a.deviation} {
		for _, x := range numbers {
			cells = append(cells, x)
		}
	}
	return cells
}
