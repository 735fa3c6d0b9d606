package tabular

import (
	"fmt"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// maxPairs bounds states times actions, for which every policy has an entry.
const maxPairs = 1 << 25

// Table is a valid table of transitions. It never changes, so any number of
// environments can share it.
type Table struct {
	path            string
	states, actions []string // labels, in order
	stateIndexes    map[string]int
	outcomes        map[pair][]env.Transition
	hasRows         []bool // by state
	firstRow        int    // the state of the first row
}

type pair struct{ state, action int }

// ReadTable reads a file with a row for each outcome of an action, under one of
// the headers
//
//	state,action,next_state,probability,reward[,terminal]
//	idstatefrom,idaction,idstateto,probability,reward
//
// Rows that repeat a state, action and next state are separate outcomes. The
// probabilities of an action must sum to 1, up to the rounding of typed numbers.
func ReadTable(path string) (*Table, error) {
	rows, err := readRows(path)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("%s has no rows; give one for each outcome of an action", path)
	}
	t := &Table{path: path, stateIndexes: map[string]int{}, outcomes: map[pair][]env.Transition{}}
	actionIndexes := map[string]int{}
	for _, r := range rows {
		t.stateIndexes[r.state], t.stateIndexes[r.next], actionIndexes[r.action] = 0, 0, 0
	}
	t.states, t.actions = number(t.stateIndexes), number(actionIndexes)
	if len(t.states) > maxPairs/len(t.actions) {
		return nil, fmt.Errorf("%s has %d states and %d actions, and their product may be at most %d; "+
			"use the same action labels in every state", path, len(t.states), len(t.actions), maxPairs)
	}
	t.hasRows, t.firstRow = make([]bool, len(t.states)), t.stateIndexes[rows[0].state]

	var firsts []row // the first row of each pair, so that faults come in the file's order
	for _, r := range rows {
		p := pair{t.stateIndexes[r.state], actionIndexes[r.action]}
		if t.outcomes[p] == nil {
			firsts = append(firsts, r)
		}
		t.hasRows[p.state] = true
		t.outcomes[p] = append(t.outcomes[p], env.Transition{
			Next: t.stateIndexes[r.next], Probability: r.probability, Reward: r.reward, Terminated: r.terminal,
		})
	}
	for _, r := range firsts {
		if err := normalize(t.outcomes[pair{t.stateIndexes[r.state], actionIndexes[r.action]}]); err != nil {
			return nil, fmt.Errorf("%s row %d: state %q, action %q: %w", path, r.number, r.state, r.action, err)
		}
	}
	return t, nil
}

// number sorts the keys of indexes, and sets each one's value to its position.
func number(indexes map[string]int) []string {
	labels := slices.Sorted(maps.Keys(indexes))
	table.SortLabels(labels)
	for i, label := range labels {
		indexes[label] = i
	}
	return labels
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
