// Package lookup draws actions from a small table of probabilities. A draw
// inlines and does not branch on the random number; on a cheap environment, a
// call to an actor costs as much as the step.
package lookup

import (
	"math"

	"github.com/riskgym/riskgym/rng"
)

// Table has a row for each observation, or one row for all.
type Table struct {
	// A row has a limit for each action but the last. The action is the number of
	// limits that a random number reaches.
	limits        []uint64
	width, stride int // the stride is 0 if one row serves all observations
}

// The largest table that is worth building for each batch, and the most actions
// for which counting beats a search that stops early.
const maxEntries, maxActions = 1 << 15, 16

// New returns the table for rows of probabilities. It returns nil if they are
// too large, or if a row is all zeros.
func New(probabilities []float64, actions int) *Table {
	if len(probabilities) > maxEntries || actions > maxActions {
		return nil
	}
	t := &Table{limits: make([]uint64, 0, len(probabilities)), width: actions - 1}
	if len(probabilities) > actions {
		t.stride = t.width
	}
	for ; len(probabilities) > 0; probabilities = probabilities[actions:] {
		last := actions - 1
		for last >= 0 && probabilities[last] == 0 {
			last--
		}
		if last < 0 {
			return nil
		}
		total := 0.0
		for a, probability := range probabilities[:t.width] {
			if total += probability; a >= last {
				total = 1 // rounding must not reach an action that has no probability
			}
			t.limits = append(t.limits, uint64(math.Ceil(total*(1<<53))))
		}
	}
	return t
}

// Draw returns an action as [rng.Stream.Choose] would, from the same one draw.
func (t *Table) Draw(row int, r *rng.Stream) int {
	u, action := r.Uint64()>>11, t.width
	if action == 1 { // the loop costs more than the one comparison
		return int((t.limits[row*t.stride] - 1 - u) >> 63)
	}
	for i := range t.width {
		action -= int((u - t.limits[row*t.stride+i]) >> 63) // 1 if u is below the limit
	}
	return action
}
