package tabular

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// starts returns the distribution of the first state.
func (c Config) starts() ([]env.Start, error) {
	t := c.Table
	switch {
	case c.Start != "" && c.StartFile != "":
		return nil, errors.New("both a start state and a start file are given; give one")
	case c.StartFile != "":
		return t.readStarts(c.StartFile)
	case c.Start != "":
		state, err := t.startState(strings.TrimSpace(c.Start), 1)
		if err != nil {
			return nil, err
		}
		return []env.Start{{State: state, Probability: 1}}, nil
	}
	if lowest := slices.Index(t.hasRows, true); lowest != t.firstRow {
		return nil, fmt.Errorf("the start is unclear: %s begins with state %q, but %q comes first in order; "+
			"set start to a state, or to a file with the columns state and probability",
			t.path, t.states[t.firstRow], t.states[lowest])
	}
	return []env.Start{{State: t.firstRow, Probability: 1}}, nil
}

// startState returns the index of a state that starts episodes with probability p.
func (t *Table) startState(label string, p float64) (int, error) {
	state, ok := t.stateNumbers.Number(label)
	switch {
	case !ok:
		return 0, fmt.Errorf("start state %q is not in %s, whose %d states run from %q to %q",
			label, t.path, len(t.states), t.states[0], t.states[len(t.states)-1])
	case p > 0 && !t.hasRows[state]:
		return 0, fmt.Errorf("start state %q has no rows in %s, so it is terminal; start in a state that has actions", label, t.path)
	}
	return state, nil
}

func (t *Table) readStarts(path string) ([]env.Start, error) {
	r, err := table.Open(path, slices.Concat(startNames, probabilityNames)...)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	stateColumn, err := r.Require(startNames...)
	if err != nil {
		return nil, err
	}
	probabilityColumn, err := r.Require(probabilityNames...)
	if err != nil {
		return nil, err
	}

	var starts []env.Start
	var probabilities []float64
	rows := map[int]int{}
	for r.Next() {
		label, err := r.Label(stateColumn)
		if err != nil {
			return nil, err
		}
		p, err := readProbability(r, probabilityColumn)
		if err != nil {
			return nil, err
		}
		state, err := t.startState(label, p)
		if err != nil {
			return nil, r.Errorf("%w", err)
		}
		if row, seen := rows[state]; seen {
			return nil, r.Errorf("state %q is also in row %d; list each start once", label, row)
		}
		rows[state] = r.Row()
		starts, probabilities = append(starts, env.Start{State: state}), append(probabilities, p)
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	if len(starts) == 0 {
		return nil, fmt.Errorf("%s has no rows; list each start state with its probability", path)
	}
	if err := table.Normalize(probabilities); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i, p := range probabilities {
		starts[i].Probability = p
	}
	return starts, nil
}
