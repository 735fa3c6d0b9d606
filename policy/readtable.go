package policy

import (
	"fmt"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// tableEntry is one row of a policy table.
type tableEntry struct {
	state, action string
	probability   float64
	row           int
}

// ReadTable reads a fixed policy from a table with the columns state, action and
// probability, whose labels are the problem's. A pair that is left out has
// probability 0. A state that is left out is an error only if it is reached.
func ReadTable(path string, problem env.Spec) (Policy, error) {
	entries, err := readEntries(path)
	if err != nil {
		return nil, err
	}
	return tableFor(path, entries, problem)
}

// ReadOpenTable is like [ReadTable] for a problem that is known only in part, as
// from a log. The policy's spaces have the labels of both, in sorted order.
func ReadOpenTable(path string, known env.Spec) (Policy, error) {
	entries, err := readEntries(path)
	if err != nil {
		return nil, err
	}
	known.Observation = widen(known.Observation, entries, func(e tableEntry) string { return e.state })
	known.Action = widen(known.Action, entries, func(e tableEntry) string { return e.action })
	return tableFor(path, entries, known)
}

// widen adds the entries' labels to a discrete space.
func widen(space env.Space, entries []tableEntry, label func(tableEntry) string) env.Space {
	if space.Count == 0 {
		return space
	}
	all := space.Indexes()
	for _, e := range entries {
		all[label(e)] = 0
	}
	space.Count, space.Labels = len(all), slices.Collect(maps.Keys(all))
	table.SortLabels(space.Labels)
	return space
}

func tableFor(path string, entries []tableEntry, problem env.Spec) (Policy, error) {
	spec := Spec{Observation: indexOnly(problem.Observation), Action: problem.Action}
	if spec.Observation.Count == 0 || spec.Action.Count == 0 {
		return nil, fmt.Errorf("%s: a policy table needs discrete states and actions, but the problem has %s and %s", path, problem.Observation, problem.Action)
	}
	return tabulate(path, entries, spec)
}

func readEntries(path string) ([]tableEntry, error) {
	names := []string{"state", "action", "probability"}
	r, err := table.Open(path, names...)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	var columns [3]int
	for i, name := range names {
		if columns[i], err = r.Require(name); err != nil {
			return nil, err
		}
	}
	var entries []tableEntry
	for r.Next() {
		e := tableEntry{row: r.Row()}
		if e.state, err = r.Label(columns[0]); err != nil {
			return nil, err
		}
		if e.action, err = r.Label(columns[1]); err != nil {
			return nil, err
		}
		if e.probability, err = r.Float(columns[2]); err != nil {
			return nil, err
		}
		if e.probability < 0 {
			return nil, r.Errorf("probability is %v; it must be in [0, 1]", e.probability)
		}
		if err := checkSize(len(entries) + 1); err != nil {
			return nil, r.Errorf("%v", err)
		}
		entries = append(entries, e)
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, fmt.Errorf("%s has no rows", path)
	}
	return entries, nil
}

func tabulate(path string, entries []tableEntry, spec Spec) (Policy, error) {
	if err := checkSize(spec.Observation.Count, spec.Action.Count); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	states, actions, width := spec.Observation.Indexes(), spec.Action.Indexes(), spec.Action.Count
	probabilities := make([]float64, len(states)*width)
	rowOf, firstRow := map[int]int{}, make([]int, len(states))
	for _, e := range entries {
		state, ok := states[e.state]
		if !ok {
			return nil, unknownLabel(path, e.row, "state", e.state, spec.Observation)
		}
		action, ok := actions[e.action]
		if !ok {
			return nil, unknownLabel(path, e.row, "action", e.action, spec.Action)
		}
		cell := state*width + action
		if earlier, ok := rowOf[cell]; ok {
			return nil, fmt.Errorf("%s row %d: state %q and action %q are also in row %d; give each pair once", path, e.row, e.state, e.action, earlier)
		}
		rowOf[cell], probabilities[cell] = e.row, e.probability
		if firstRow[state] == 0 {
			firstRow[state] = e.row
		}
	}
	for state, row := range firstRow {
		if row == 0 {
			continue
		}
		if err := table.Normalize(probabilities[state*width:][:width]); err != nil {
			return nil, fmt.Errorf("%s row %d: state %q: %w", path, row, spec.Observation.Label(state), err)
		}
	}
	return &fixed{spec, probabilities}, nil
}

func unknownLabel(path string, row int, what, label string, space env.Space) error {
	return fmt.Errorf("%s row %d: the problem has no %s %q; its %d %ss run from %q to %q",
		path, row, what, label, space.Count, what, space.Label(0), space.Label(space.Count-1))
}
