package room_test

import (
	"errors"
	"testing"

	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
)

// A humanoid's 64 episodes of 1,000 steps take 64,000 × (128 + 32 × 393) bytes, or 775 MiB.
func TestTheLimitFollowsTheBudget(t *testing.T) {
	box := func(n int) env.Space { return env.Box(make([]float64, n), make([]float64, n)) }
	humanoid := policy.Spec{Observation: box(376), Action: box(17)}
	for mebibytes, fits := range map[int64]bool{770: false, 780: true} {
		if err := room.Fit(limit.WithMemory(t.Context(), mebibytes<<20), humanoid, 64_000); (err == nil) != fits || !fits && !errors.Is(err, limit.Err) {
			t.Errorf("in %d MiB: %v", mebibytes, err)
		}
	}
}
