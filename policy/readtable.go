package policy

import (
	"cmp"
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
	stateless, sure bool // it has no column of states, or of probabilities
}

// tableEntry is one row. Its state and action are numbers in a census.
type tableEntry struct {
	state, action, row int32
	probability        float64
	standsFor          string // the label of a state that takes this row of [Unseen]
}

// ReadTable reads a fixed policy from a table with the columns state, action and
// probability, whose labels are the problem's. A pair that is left out has
// probability 0. A state that is left out is an error only if it is reached,
// unless there are rows for the state [Unseen], which it then takes.
// Without probabilities, each state has one row, whose action is always taken.
// A table of just actions and probabilities holds in every state.
func ReadTable(path string, problem env.Spec) (Policy, error) {
	rows, err := readTableRows(path)
	if err != nil {
		return nil, err
	}
	rows.respell(problem)
	return rows.policyFor(problem)
}

// ReadOpenTable is like [ReadTable] for a problem that is known only in part, as
// from a log. The policy's spaces have the labels of both, in sorted order. If no
// action is known, as in the zero Spec, they have just the table's labels.
func ReadOpenTable(path string, known env.Spec) (Policy, error) {
	rows, err := readTableRows(path)
	if err != nil {
		return nil, err
	}
	if known.Action.Count == 0 && known.Action.Dim() == 0 {
		return rows.policyFor(env.Spec{Observation: spaceOf(rows.states.Labels()), Action: spaceOf(rows.actions.Labels())})
	}
	rows.respell(known)
	known.Observation, known.Action = widen(known.Observation, rows.states.Labels()), widen(known.Action, rows.actions.Labels())
	return rows.policyFor(known)
}

// respell writes the table's truth values as the problem does, so that True matches true.
func (t *tableRows) respell(problem env.Spec) {
	for census, space := range map[*table.Census]env.Space{&t.states: problem.Observation, &t.actions: problem.Action} {
		if space.Count == 2 {
			census.Respell([]string{space.Label(0), space.Label(1)})
		} else {
			census.Respell(space.Labels)
		}
	}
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
	own := spaceOf(slices.Collect(maps.Keys(all)))
	space.Count, space.Labels = own.Count, own.Labels
	return space
}

// spaceOf returns the space of the labels, in sorted order.
func spaceOf(labels []string) env.Space {
	labels = slices.Clone(labels)
	table.SortLabels(labels)
	return env.Space{Count: len(labels), Labels: labels}
}

func readTableRows(path string) (*tableRows, error) {
	names := []string{"state", "action", "probability"}
	r, err := table.Open(path, names...)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	columns := [3]int{}
	columns[2], _ = r.Find("probability", "prob", "probs", "p")
	_, hasStates := r.Find("state")
	rows := &tableRows{name: r.Name(), sure: columns[2] < 0, stateless: !hasStates && columns[2] >= 0 && len(r.Columns()) == 2}
	for i, name := range names[:2] {
		if columns[i], err = r.Require(name); err != nil && (i > 0 || !rows.stateless) {
			return nil, err
		}
	}
	r.Limit(maxParameters, "use a smaller policy")
	for r.Next() {
		e := tableEntry{row: int32(r.Row()), probability: 1}
		if !rows.stateless {
			if e.state, err = rows.states.Read(r, columns[0]); err != nil {
				return nil, err
			}
		}
		if e.action, err = rows.actions.Read(r, columns[1]); err != nil {
			return nil, err
		}
		if !rows.sure {
			if e.probability, err = r.Float(columns[2]); err != nil {
				return nil, err
			}
		} else if int(e.state) < len(rows.entries) { // so far each row has brought a new state
			return nil, r.Errorf(`state %q is also in row %d, and there is no column "probability"; add one, or give each state one action`,
				r.Text(columns[0]), rows.entries[e.state].row)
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
	if t.stateless {
		return t.constantFor(problem)
	}
	spec := Spec{Observation: indexOnly(problem.Observation), Action: problem.Action}
	if spec.Observation.Count == 0 || spec.Action.Count == 0 {
		return nil, fmt.Errorf("%s: a policy table needs discrete states and actions, but the problem has %s and %s", t.name, problem.Observation, problem.Action)
	}
	if err := checkSize(spec.Observation.Count, spec.Action.Count); err != nil {
		return nil, fmt.Errorf("%s: %w", t.name, err)
	}
	t.spreadUnseen(spec.Observation)
	states, actions, width := spec.Observation.Indexes(), spec.Action.Indexes(), spec.Action.Count
	probabilities := make([]float64, len(states)*width)
	rowOf, firstRow := make([]int32, len(probabilities)), make([]int32, len(states))
	for _, e := range t.entries {
		stateLabel, actionLabel := cmp.Or(e.standsFor, t.states.Labels()[e.state]), t.actions.Labels()[e.action]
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

// spreadUnseen gives the rows of the state [Unseen] to each state that has none.
func (t *tableRows) spreadUnseen(states env.Space) {
	unseen := int32(slices.Index(t.states.Labels(), Unseen))
	if unseen < 0 {
		return
	}
	rows := slices.DeleteFunc(slices.Clone(t.entries), func(e tableEntry) bool { return e.state != unseen })
	t.entries = slices.DeleteFunc(t.entries, func(e tableEntry) bool { return e.state == unseen })
	listed := env.Space{Count: len(t.states.Labels()), Labels: t.states.Labels()}.Indexes()
	for i := range states.Count {
		if _, ok := listed[states.Label(i)]; !ok || states.Label(i) == Unseen {
			for _, e := range rows {
				e.standsFor = states.Label(i)
				t.entries = append(t.entries, e)
			}
		}
	}
}

func (t *tableRows) constantFor(problem env.Spec) (Policy, error) {
	if problem.Action.Count == 0 {
		return nil, fmt.Errorf("%s: a policy table needs discrete actions, but the problem has %s", t.name, problem.Action)
	}
	actions, probabilities := problem.Action.Indexes(), make([]float64, problem.Action.Count)
	for i, e := range t.entries {
		label := t.actions.Labels()[e.action]
		action, ok := actions[label]
		if !ok {
			return nil, t.unknownLabel(e.row, "action", label, problem.Action)
		}
		if int(e.action) < i {
			return nil, fmt.Errorf(`%s row %d: action %q is also in row %d; give each once, or add a column "state"`, t.name, e.row, label, t.entries[e.action].row)
		}
		probabilities[action] = e.probability
	}
	p, err := Constant(problem, probabilities)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", t.name, err)
	}
	return p, nil
}

func (t *tableRows) unknownLabel(row int32, what, label string, space env.Space) error {
	return fmt.Errorf("%s row %d: the problem has no %s %q; its %d %ss run from %q to %q",
		t.name, row, what, label, space.Count, what, space.Label(0), space.Label(space.Count-1))
}
