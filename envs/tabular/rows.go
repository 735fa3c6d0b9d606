package tabular

import (
	"slices"

	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// The names that each column may have. Gymnasium's words for the end of an
// episode count too, since to pass over such a column would change the problem.
var (
	stateNames       = []string{"state", "idstatefrom"}
	actionNames      = []string{"action", "idaction"}
	nextNames        = []string{"next_state", "idstateto"}
	probabilityNames = []string{"probability", "prob"}
	rewardNames      = []string{"reward"}
	terminalNames    = []string{"terminal", "terminated", "done", "is_terminal", "is_terminated", "is_done", "terminals", "terminations", "dones"}
	startNames       = []string{"state", "idstate"}
)

// row is one outcome as the file has it. Its labels are numbers from a [table.Census],
// which keeps the rows small and free of pointers.
type row struct {
	number              int32
	state, action, next int32
	terminal            bool
	probability, reward float64
}

// columns holds the position of each column.
type columns struct {
	state, action, next, probability, reward, terminal int
	hasTerminal                                        bool
}

func wantedNames() []string {
	return slices.Concat(stateNames, actionNames, nextNames, probabilityNames, rewardNames)
}

func readRows(r *table.Reader, states, actions *table.Census) ([]row, warning.List, error) {
	r.Limit(maxRows, "merge outcomes or states")
	c, err := findColumns(r)
	if err != nil {
		return nil, nil, err
	}
	var rows []row
	unread := unreadColumns(r, c)
	for r.Next() {
		next, err := c.read(r, states, actions)
		if err != nil {
			return nil, nil, err
		}
		unread.see(r, next.terminal)
		if len(rows) == cap(rows) { // doubling copies less than append would
			rows = slices.Grow(rows, min(len(rows), maxRows-len(rows)))
		}
		rows = append(rows, next)
	}
	return rows, unread.doubts(r), r.Err()
}

func findColumns(r *table.Reader) (c columns, err error) {
	for _, column := range []struct {
		position *int
		names    []string
	}{
		{&c.state, stateNames},
		{&c.action, actionNames},
		{&c.next, nextNames},
		{&c.probability, probabilityNames},
		{&c.reward, rewardNames},
	} {
		if *column.position, err = r.Require(column.names...); err != nil {
			return c, err
		}
	}
	c.terminal, c.hasTerminal = r.Find(terminalNames...)
	return c, nil
}

func (c columns) read(r *table.Reader, states, actions *table.Census) (out row, err error) {
	out.number = int32(r.Row())
	if out.state, err = states.Read(r, c.state); err != nil {
		return out, err
	}
	if out.action, err = actions.Read(r, c.action); err != nil {
		return out, err
	}
	if out.next, err = states.Read(r, c.next); err != nil {
		return out, err
	}
	if out.probability, err = readProbability(r, c.probability); err != nil {
		return out, err
	}
	if out.reward, err = r.Float(c.reward); err != nil {
		return out, err
	}
	if c.hasTerminal {
		out.terminal, err = r.Bool(c.terminal)
	}
	return out, err
}

// readProbability lets a value pass 1 by the rounding of a computed sum.
func readProbability(r *table.Reader, column int) (float64, error) {
	p, err := r.Float(column)
	if err == nil && !(p >= 0 && p <= 1+1e-9) {
		err = r.Errorf("probability is %v; it must be in [0, 1]", p)
	}
	return p, err
}
