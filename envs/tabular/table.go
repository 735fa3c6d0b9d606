package tabular

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

const (
	maxRows  = 2_000_000
	maxPairs = 10_000_000 // states times actions, for which every policy has an entry
)

// Table is a valid table of transitions. It never changes, so any number of
// environments can share it.
type Table struct {
	path            string
	states, actions []string // labels, in order
	stateNumbers    table.Census
	transitions     []env.Transition // by state and action
	first           []int32          // where those of each state and action begin, and the last end
	hasRows         []bool           // by state
	firstRow        int              // the state of the first row

	doubts      warning.List
	hasDiscount bool // a column, which is not read
}

// ReadTable reads a file with a row for each outcome of an action, under one of
// the headers
//
//	state,action,next_state,probability,reward[,terminal]
//	idstatefrom,idaction,idstateto,probability,reward
//
// Rows that repeat a state, action and next state are separate outcomes. The
// probabilities of an action must sum to 1, up to the rounding of typed numbers.
func ReadTable(path string) (*Table, error) {
	r, err := table.Open(path, wantedNames()...)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return readTable(r)
}

// ReadTableFrom is like [ReadTable] for a stream, which messages call name.
func ReadTableFrom(stream io.Reader, name string) (*Table, error) {
	r, err := table.NewReader(stream, name, wantedNames()...)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return readTable(r)
}

func readTable(source *table.Reader) (*Table, error) {
	path := source.Name()
	t := &Table{path: path}
	var actions table.Census
	rows, doubts, err := readRows(source, &t.stateNumbers, &actions)
	if err != nil {
		return nil, err
	}
	t.doubts = doubts
	_, t.hasDiscount = source.Find("discount", "gamma")
	if len(rows) == 0 {
		return nil, fmt.Errorf("%s has no rows; give one for each outcome of an action", path)
	}
	stateOf, actionOf := t.stateNumbers.Sort(), actions.Sort()
	t.states, t.actions = t.stateNumbers.Labels(), actions.Labels()
	if len(t.states) > maxPairs/len(t.actions) {
		return nil, fmt.Errorf("%s has %d states and %d actions, and the limit on their product is %d; "+
			"use the same action labels in every state", path, len(t.states), len(t.actions), maxPairs)
	}
	t.hasRows = make([]bool, len(t.states))
	for i := range rows {
		r := &rows[i]
		r.state, r.action, r.next = stateOf[r.state], actionOf[r.action], stateOf[r.next]
		t.hasRows[r.state] = true
	}
	t.firstRow = int(rows[0].state)
	t.place(rows)

	checked := make([]bool, len(t.first))
	for _, r := range rows { // so that faults come in the file's order
		if checked[t.pair(r)] {
			continue
		}
		checked[t.pair(r)] = true
		if err := normalize(t.outcomes(int(r.state), int(r.action))); err != nil {
			return nil, fmt.Errorf("%s row %d: state %q, action %q: %w", path, r.number, t.states[r.state], t.actions[r.action], err)
		}
	}
	if err := t.checkEnds(rows); err != nil {
		return nil, err
	}
	return t, nil
}

// checkEnds refuses a next state that ends the episode for want of rows, where it is
// as likely to be a misspelt one.
func (t *Table) checkEnds(rows []row) error {
	if !slices.Contains(t.hasRows, false) {
		return nil
	}
	marked, alike := slices.ContainsFunc(rows, func(r row) bool { return r.terminal }), map[string]string{}
	for state, label := range t.states {
		if t.hasRows[state] {
			alike[strings.ToLower(label)] = label
		}
	}
	for _, r := range rows {
		if r.terminal || t.hasRows[r.next] || r.probability == 0 {
			continue
		}
		next := t.states[r.next]
		if other, ok := alike[strings.ToLower(next)]; ok {
			return fmt.Errorf("%s row %d: next state %q has no rows, but %q has; spell them alike, or mark the row terminal", t.path, r.number, next, other)
		} else if marked {
			return fmt.Errorf("%s row %d: next state %q has no rows, but the row is not marked terminal as others are; check the spelling, or mark it", t.path, r.number, next)
		}
	}
	return nil
}

func (t *Table) pair(r row) int { return int(r.state)*len(t.actions) + int(r.action) }

// place counts the rows into order of state and action, and else of the file.
func (t *Table) place(rows []row) {
	t.transitions, t.first = make([]env.Transition, len(rows)), make([]int32, len(t.states)*len(t.actions)+1)
	for _, r := range rows {
		t.first[t.pair(r)]++
	}
	for i := 1; i < len(t.first); i++ {
		t.first[i] += t.first[i-1]
	}
	for _, r := range slices.Backward(rows) {
		first := &t.first[t.pair(r)]
		*first--
		t.transitions[*first] = env.Transition{Next: int(r.next), Probability: r.probability, Reward: r.reward, Terminated: r.terminal}
	}
}

// outcomes returns the transitions of an action, or none if the state has no row for it.
func (t *Table) outcomes(state, action int) []env.Transition {
	pair := state*len(t.actions) + action
	return t.transitions[t.first[pair]:t.first[pair+1]]
}

func normalize(outcomes []env.Transition) error {
	probabilities := make([]float64, len(outcomes))
	for i, outcome := range outcomes {
		probabilities[i] = outcome.Probability
	}
	if err := table.Normalize(probabilities); err != nil {
		return err
	}
	for i, p := range probabilities {
		outcomes[i].Probability = p
	}
	return nil
}
