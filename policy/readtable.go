package policy

import (
	"fmt"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// tableRows is a policy table as its file has it.
type tableRows struct {
	name            string
	states, actions table.Census
	entries         []tableEntry
}

// tableEntry is one row. Its state and action are numbers in a census.
type tableEntry struct {
	state, action, row int32
	probability        float64
}

// ReadTable reads a fixed policy from a table with the columns state, action and
// probability, whose labels are the problem's. A pair that is left out has
// probability 0. A state that is left out is an error only if it is reached.
func ReadTable(path string, problem env.Spec) (Policy, error) {
	rows, err := readTableRows(path)
	if err != nil {
		return nil, err
	}
	return rows.policyFor(problem)
}

// ReadOpenTable is like [ReadTable] for a problem that is known only in part, as
// from a log. The policy's spaces have the labels of both, in sorted order.
func ReadOpenTable(path string, known env.Spec) (Policy, error) {
	rows, err := readTableRows(path)
	if err != nil {
		return nil, err
	}
	known.Observation, known.Action = widen(known.Observation, rows.states.Labels()), widen(known.Action, rows.actions.Labels())
	return rows.policyFor(known)
}

// widen adds labels to a discrete space.
func widen(space env.Space, labels []string) env.Space {
	if space.Count == 0 {
		return space
	}
	all := space.Indexes()
	for _, label := range labels {
		all[label] = 0
	}
	space.Count, space.Labels = len(all), slices.Collect(maps.Keys(all))
	table.SortLabels(space.Labels)
	return space
}

func readTableRows(path string) (*tableRows, error) {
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
	r.Limit(maxParameters, "use a smaller policy")
	rows := &tableRows{name: r.Name()}
	for r.Next() {
		e := tableEntry{row: int32(r.Row())}
		if e.state, err = rows.states.Read(r, columns[0]); err != nil {
			return nil, err
		}
		if e.action, err = rows.actions.Read(r, columns[1]); err != nil {
			return nil, err
		}
		if e.probability, err = r.Float(columns[2]); err != nil {
			return nil, err
		}
		if e.probability < 0 {
			return nil, r.Errorf("probability is %v; it must be in [0, 1]", e.probability)
		}
		rows.entries = append(rows.entries, e)
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	if len(rows.entries) == 0 {
		return nil, fmt.Errorf("%s has no rows", rows.name)
	}
	return rows, nil
}

func (t *tableRows) policyFor(problem env.Spec) (Policy, error) {
	spec := Spec{Observation: indexOnly(problem.Observation), Action: problem.Action}
	if spec.Observation.Count == 0 || spec.Action.Count == 0 {
		return nil, fmt.Errorf("%s: a policy table needs discrete states and actions, but the problem has %s and %s", t.name, problem.Observation, problem.Action)
	}
	if err := checkSize(spec.Observation.Count, spec.Action.Count); err != nil {
		return nil, fmt.Errorf("%s: %w", t.name, err)
	}
	states, actions, width := spec.Observation.Indexes(), spec.Action.Indexes(), spec.Action.Count
	probabilities := make([]float64, len(states)*width)
	rowOf, firstRow := make([]int32, len(probabilities)), make([]int32, len(states))
	for _, e := range t.entries {
		stateLabel, actionLabel := t.states.Labels()[e.state], t.actions.Labels()[e.action]
		state, ok := states[stateLabel]
		if !ok {
			return nil, t.unknownLabel(e.row, "state", stateLabel, spec.Observation)
		}
		action, ok := actions[actionLabel]
		if !ok {
			return nil, t.unknownLabel(e.row, "action", actionLabel, spec.Action)
		}
		cell := state*width + action
		if earlier := rowOf[cell]; earlier != 0 {
			return nil, fmt.Errorf("%s row %d: state %q and action %q are also in row %d; give each pair once", t.name, e.row, stateLabel, actionLabel, earlier)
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
			return nil, fmt.Errorf("%s row %d: state %q: %w", t.name, row, spec.Observation.Label(state), err)
		}
	}
	return &fixed{spec, probabilities}, nil
}

func (t *tableRows) unknownLabel(row int32, what, label string, space env.Space) error {
	return fmt.Errorf("%s row %d: the problem has no %s %q; its %d %ss run from %q to %q",
		t.name, row, what, label, space.Count, what, space.Label(0), space.Label(space.Count-1))
}
