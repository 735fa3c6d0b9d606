package score

import (
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// Batch is an iteration's steps, in groups that have the same score, grad log pi.
// A table has few groups however many steps there are, which is what makes it fast
// to train.
type Batch struct {
	Groups   []Group
	Examples *env.Trajectories // a step from each group
	Steps    float64           // in all the groups

	episodes *env.Trajectories
	states   int     // rows of the table
	groupOf  []int32 // each step; groups are numbered in the order of their first steps

	// Memory that is reused.
	examples env.Trajectories
	latest   []int32 // the latest group, from 1, of each row and action: without a mask, then with one
}

// Group is the steps that take one action in one state, under one mask.
type Group struct {
	State, Action int32 // the state is the table's row
	Count         float64

	// The mean of the steps' advantages, and a bound on their standard deviation.
	Advantage, Deviation float64
}

// Gradient returns the REINFORCE estimate: the sum over the steps of advantage * score.
func (b *Batch) Gradient(p policy.Trainable) ([]float64, error) {
	weights := make([]float64, len(b.Groups))
	for i, g := range b.Groups {
		weights[i] = g.Count * g.Advantage
	}
	return p.Gradient(b.Examples, weights)
}

// fill groups the steps of the episodes that p ran, with advantages of 0. It adds them to
// the visits, which it returns.
func (b *Batch) fill(episodes *env.Trajectories, p policy.Trainable, v visits) visits {
	b.episodes, b.Steps, b.Groups = episodes, float64(len(episodes.Steps)), b.Groups[:0]
	b.groupOf = resize(b.groupOf, len(episodes.Steps))
	b.groupByRow(p.(policy.Table))
	if v == nil {
		v = make(visits, b.states)
	}
	for _, g := range b.Groups {
		v[g.State] += int64(g.Count)
	}
	return v
}

func (b *Batch) groupByRow(table policy.Table) {
	spec, size := table.Spec(), len(table.Parameters())
	b.Examples, b.states, b.latest = &b.examples, size/spec.Action.Count, resize(b.latest, 2*size)
	b.examples.Clear()
	clear(b.latest)
	steps, groupOf, latest := b.episodes.Steps, b.groupOf, b.latest
	split := spec.SeesTime || spec.SeesReturn // or else the row is the index
	if split {
		table.Rows(b.episodes, groupOf)
	}
	for i := range steps {
		step := &steps[i]
		row := step.Index
		if split {
			row = groupOf[i]
		}
		key := int(row)*spec.Action.Count + int(step.Action)
		if step.Masked() {
			if key += size; latest[key] > 0 && !b.sameMask(i, latest[key]-1) {
				latest[key] = 0
			}
		}
		if latest[key] == 0 {
			latest[key] = b.addGroup(i, row)
		}
		group := latest[key] - 1
		groupOf[i] = group
		b.Groups[group].Count++
	}
}

// addGroup starts a table's group with step i as its example, and returns their new number.
func (b *Batch) addGroup(i int, row int32) int32 {
	var step env.TimeStep
	action := b.episodes.At(i, &step)
	b.examples.Add(&step, action, false)
	b.Groups = append(b.Groups, Group{State: row, Action: int32(action.Index)})
	return int32(len(b.Groups))
}

func (b *Batch) sameMask(i int, group int32) bool {
	var one, other env.TimeStep
	b.episodes.At(i, &one)
	b.examples.At(int(group), &other)
	return slices.Equal(one.Allowed, other.Allowed)
}

// resize returns s with the length n, and whatever its memory held.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
