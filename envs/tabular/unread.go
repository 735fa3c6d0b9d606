package tabular

import (
	"slices"

	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// mostWatched bounds the cost of a wide table.
const mostWatched = 64

// flags are the unread columns that have held only truth values so far. Any may mark
// the ends of episodes, under a name that is not known.
type flags []flag

type flag struct {
	column int
	tells  bool // it is true in a row that does not end the episode as it is
}

func unreadColumns(r *table.Reader, c columns) (unread flags) {
	for column, name := range r.Columns() {
		if name != "" && len(unread) < mostWatched && !slices.Contains([]int{c.state, c.action, c.next, c.probability, c.reward, c.terminal}, column) {
			unread = append(unread, flag{column: column})
		}
	}
	return unread
}

// see drops the columns whose cell in the current row is no truth value.
func (f *flags) see(r *table.Reader, terminal bool) {
	kept := (*f)[:0]
	for _, c := range *f {
		label, ok := r.Glance(c.column)
		if value, truth := table.Truth(label); ok && (truth || label == "") {
			kept = append(kept, flag{c.column, c.tells || value && !terminal})
		}
	}
	*f = kept
}

func (f flags) doubts(r *table.Reader) (doubts warning.List) {
	for _, c := range f {
		if c.tells {
			doubts.Addf(warning.Input, `%s has truth values in the column %.40q, which is not read; if they end episodes, put them in a column "terminal", and otherwise remove it`,
				r.Name(), r.Columns()[c.column])
		}
	}
	return doubts
}
