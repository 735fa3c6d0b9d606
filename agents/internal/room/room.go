// Package room says how many steps an agent may hold in memory at once.
package room

import (
	"context"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
)

// While it is learned from, a step takes up to about stepBytes, and as much again for
// every four numbers of its vectors.
const stepBytes = 128

// usualBytes is the room from which an agent chooses its own sizes. It is fixed, so
// that a run is the same on every machine.
const usualBytes = 512e6

func bytesEach(p policy.Spec) float64 {
	return stepBytes * float64(4+p.Observation.Dim()+p.Action.Dim()) / 4
}

// Steps returns how many steps of a policy fill the usual room.
func Steps(p policy.Spec) int { return max(int(usualBytes/bytesEach(p)), 1) }

// Fit returns an error unless so many steps fit in the memory budget.
func Fit(ctx context.Context, p policy.Spec, steps float64) error {
	budget := limit.Memory(ctx)
	if most := float64(budget.Bytes) / bytesEach(p); steps > most {
		return limit.Errorf("%.0f steps pass the limit of %.0f steps in %d MiB of memory; %s", steps, most, budget.Bytes>>20, budget.Raise)
	}
	return nil
}

// Episodes returns how many episodes of a mean length fill half of that, which
// leaves room for longer ones. It is at least 2. A length of 0 is unknown.
func Episodes(p policy.Spec, length float64) int {
	return max(int(float64(Steps(p))/2/max(length, 1)), 2)
}
