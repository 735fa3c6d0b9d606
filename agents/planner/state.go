package planner

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/stored"
)

// state is a planner as JSON. Plans follow from the table, so none is in it. It is
// a stored format, with the exported fields of its parts and the meaning of a band.
type state struct {
	Horizon int    `json:"horizon"`
	Table   *table `json:"table"`
}

// State implements [agents.Resumable].
func (a *agent) State() ([]byte, error) { return json.Marshal(state{a.problem.Horizon, a.table}) }

// Restore implements [agents.Resumable].
func (a *agent) Restore(data []byte) error {
	var s state
	err := stored.Decode(data, &s)
	if err == nil {
		err = a.admit(s)
	}
	if err != nil {
		return fmt.Errorf("planner: the saved state does not fit: %w", err)
	}
	a.table, a.plan = s.Table, plan{}
	return nil
}

// admit checks a state, and fills in the totals that JSON leaves out.
func (a *agent) admit(s state) error {
	t, states, actions := s.Table, a.problem.Observation.Count, a.problem.Action.Count
	switch {
	case t == nil:
		return errors.New("it has no table")
	case s.Horizon != a.problem.Horizon || len(t.Starts) != states || len(t.Pairs) != states*actions:
		return fmt.Errorf("it is for %d states, %d pairs and horizon %d, but this run has %d, %d and %d",
			len(t.Starts), len(t.Pairs), s.Horizon, states, states*actions, a.problem.Horizon)
	case t.Longest < 0 || t.Longest > s.Horizon || t.Worst > 0 || (t.Cut && t.Longest == 0),
		!areCounts(t.Starts) || (slices.Max(t.Starts) > 0) != (t.Longest > 0):
		return errors.New("its counts of episodes contradict each other")
	}
	met := func(state int) bool { return state < states && t.Pairs[state*actions] != nil }
	for i, p := range t.Pairs {
		state := i / actions
		if (p != nil) != met(state) || (p == nil && t.Starts[state] > 0) {
			return fmt.Errorf("state %d lacks some of its actions", state)
		}
		if p == nil {
			continue
		}
		for _, b := range p.Branches {
			if b.Next < unseen || (b.Next >= 0 && !met(b.Next)) || !admitAtoms(b.Atoms, a.config.Atoms) {
				return fmt.Errorf("state %d, action %d has an impossible next state, reward or count", state, i%actions)
			}
			t.atoms += len(b.Atoms)
		}
	}
	return nil
}

func admitAtoms(atoms []atom, limit int) bool {
	for i := range atoms {
		a := &atoms[i]
		a.total = a.Counts.total()
		if a.total < 1 || !areCounts(a.Counts[:]) || a.Mean < a.Low || a.Mean > a.High || (i > 0 && atoms[i-1].High >= a.Low) {
			return false
		}
	}
	return len(atoms) > 0 && len(atoms) <= limit
}

// areCounts reports whether each is a count that a run could reach, and add to.
func areCounts(counts []int64) bool { return slices.Min(counts) >= 0 && slices.Max(counts) <= 1<<53 }
