package planner

import (
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
)

// The limits of a table.
const (
	maxPairs    = 2_000_000 // of a state and an action
	maxOutcomes = 200_000   // atoms in all, each of about 300 bytes
)

// What stands for the next state of a step that has none.
const (
	terminated = -1
	unseen     = -2 // the episode was truncated, so it went on to a state that was not recorded
)

// Time is counted in bands, so that a table does not grow with the horizon.
const (
	bands      = 32
	earlyBands = 16
)

// band returns the band of a time. Each early step has its own, as has the last.
func band(t, horizon int) int {
	switch {
	case horizon <= bands || t < earlyBands:
		return min(t, bands-1)
	case t >= horizon-1:
		return bands - 1
	}
	return earlyBands + (t-earlyBands)*(bands-1-earlyBands)/(horizon-1-earlyBands)
}

// tally is a count for each band.
type tally [bands]int64

func (c *tally) total() (n int64) {
	for _, count := range c {
		n += count
	}
	return n
}

// table is all that the planner has seen.
type table struct {
	Starts []int64 // by state
	Pairs  []*pair // by state, then action; nil if the state was never met

	Worst   float64 // the least of 0, the rewards and the returns
	Longest int     // steps of the longest episode
	Cut     bool    // whether an episode of that length was truncated

	atoms int // in all the branches
}

// pair is what is known of an action in a state.
type pair struct {
	// A bit for each band in which a mask allowed the action, or forbade it.
	Offered uint32
	Refused uint32

	Branches []branch
}

// branch holds the rewards on the way to one next state.
type branch struct {
	Next  int
	Atoms []atom // disjoint, in increasing order
}

func newTable(problem env.Spec) *table {
	states := problem.Observation.Count
	return &table{Starts: make([]int64, states), Pairs: make([]*pair, states*problem.Action.Count)}
}

func (t *table) clone() *table {
	c := *t
	c.Starts, c.Pairs = slices.Clone(t.Starts), slices.Clone(t.Pairs)
	for i, p := range c.Pairs {
		if p == nil {
			continue
		}
		c.Pairs[i] = &pair{p.Offered, p.Refused, slices.Clone(p.Branches)}
		for j, b := range p.Branches {
			c.Pairs[i].Branches[j].Atoms = slices.Clone(b.Atoms)
		}
	}
	return &c
}

// add counts the steps of a batch, with at most so many atoms in a branch.
func (t *table) add(problem env.Spec, batch *env.Trajectories, atoms int) error {
	actions := problem.Action.Count
	var step env.TimeStep
	for _, e := range batch.Episodes {
		if e.Start == e.End { // over before any action
			continue
		}
		t.Starts[batch.Steps[e.Start].Index]++
		t.Worst = min(t.Worst, e.Return)
		if length := e.End - e.Start; length >= t.Longest {
			t.Longest, t.Cut = length, e.Truncated || (t.Cut && length == t.Longest)
		}
		for i := e.Start; i < e.End; i++ {
			record := &batch.Steps[i]
			when := band(int(record.Time), problem.Horizon)
			row := t.Pairs[int(record.Index)*actions:][:actions]
			if step.Allowed = nil; record.Masked() {
				batch.At(i, &step)
			}
			noteMask(row, &step, when)

			next := terminated
			if i+1 < e.End {
				next = int(batch.Steps[i+1].Index)
			} else if e.Truncated {
				next = unseen
			}
			b := row[record.Action].branch(next)
			t.atoms -= len(b.Atoms)
			b.add(record.Reward, when, atoms)
			if t.atoms += len(b.Atoms); t.atoms > maxOutcomes {
				return limit.Errorf("planner: the learned table passes the limit of %d outcomes; lower atoms if rewards are noisy, or use a policy-gradient agent", maxOutcomes)
			}
			if record.Reward < t.Worst {
				t.Worst = record.Reward
			}
		}
	}
	return nil
}

func noteMask(row []*pair, step *env.TimeStep, when int) {
	for action := range row {
		if row[action] == nil {
			row[action] = &pair{}
		}
		if step.Allows(action) {
			row[action].Offered |= 1 << when
		} else {
			row[action].Refused |= 1 << when
		}
	}
}

// branch returns the branch to a next state, which it adds if it is new.
func (p *pair) branch(next int) *branch {
	for i := range p.Branches {
		if p.Branches[i].Next == next {
			return &p.Branches[i]
		}
	}
	p.Branches = append(p.Branches, branch{Next: next})
	return &p.Branches[len(p.Branches)-1]
}

// dependable reports whether the masks so far say that the action will be
// allowed in a band.
func (p *pair) dependable(when int) bool {
	return p.Refused == 0 || (p.Offered&^p.Refused)>>when&1 == 1
}
