package planner

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/stored"
)

// These are a planner as it is stored, which every release must read. Plans follow from
// the table, so none is here. The meaning of a [band] is part of the format.
type (
	state struct {
		Horizon int          `json:"horizon"`
		Table   *storedTable `json:"table"`
	}
	storedTable struct {
		Starts  []int64       `json:"starts"`
		Pairs   []*storedPair `json:"pairs"`
		Worst   float64       `json:"worst"`
		Longest int           `json:"longest"`
		Cut     bool          `json:"cut"`
	}
	storedPair struct {
		Offered  uint32         `json:"offered,omitempty"`
		Refused  uint32         `json:"refused,omitempty"`
		Branches []storedBranch `json:"branches,omitempty"`
	}
	storedBranch struct {
		Next  int          `json:"next"`
		Atoms []storedAtom `json:"atoms"`
	}
	storedAtom struct {
		Low    float64   `json:"low"`
		High   float64   `json:"high"`
		Mean   float64   `json:"mean"`
		Counts [32]int64 `json:"counts"`
	}
)

// State implements [agents.Resumable].
func (a *agent) State() ([]byte, error) {
	t := a.table
	return json.Marshal(state{a.problem.Horizon, &storedTable{t.Starts, stored.Map(t.Pairs, (*pair).stored), t.Worst, t.Longest, t.Cut}})
}

func (p *pair) stored() *storedPair {
	if p == nil {
		return nil
	}
	return &storedPair{p.Offered, p.Refused, stored.Map(p.Branches, func(b branch) storedBranch {
		return storedBranch{b.Next, stored.Map(b.Atoms, func(a atom) storedAtom { return storedAtom{a.Low, a.High, a.Mean, a.Counts} })}
	})}
}

// Restore implements [agents.Resumable].
func (a *agent) Restore(data []byte) error {
	var s state
	err := stored.Decode(data, &s)
	if err == nil {
		err = a.check(s)
	}
	if err != nil {
		return fmt.Errorf("planner: the saved state does not fit: %w", err)
	}
	a.table, a.plan = s.Table.live(), plan{}
	return nil
}

// live returns the table, with the totals that are not stored.
func (s *storedTable) live() *table {
	t := &table{Starts: s.Starts, Worst: s.Worst, Longest: s.Longest, Cut: s.Cut}
	liveAtom := func(a storedAtom) atom {
		t.atoms++
		return atom{a.Low, a.High, a.Mean, a.Counts, (*tally)(&a.Counts).total()}
	}
	t.Pairs = stored.Map(s.Pairs, func(p *storedPair) *pair {
		if p == nil {
			return nil
		}
		return &pair{p.Offered, p.Refused, stored.Map(p.Branches, func(b storedBranch) branch { return branch{b.Next, stored.Map(b.Atoms, liveAtom)} })}
	})
	return t
}

// check returns an error unless a run of this planner could have reached the state.
func (a *agent) check(s state) error {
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
			if b.Next < unseen || (b.Next >= 0 && !met(b.Next)) || !areAtoms(b.Atoms, a.config.Atoms) {
				return fmt.Errorf("state %d, action %d has an impossible next state, reward or count", state, i%actions)
			}
		}
	}
	return nil
}

func areAtoms(atoms []storedAtom, limit int) bool {
	for i, a := range atoms {
		if slices.Max(a.Counts[:]) < 1 || !areCounts(a.Counts[:]) || a.Mean < a.Low || a.Mean > a.High || (i > 0 && atoms[i-1].High >= a.Low) {
			return false
		}
	}
	return len(atoms) > 0 && len(atoms) <= limit
}

// areCounts reports whether each is a count that a run could reach, and add to.
func areCounts(counts []int64) bool { return slices.Min(counts) >= 0 && slices.Max(counts) <= 1<<53 }
