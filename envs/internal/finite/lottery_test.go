package finite

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/riskgym/riskgym/env"
)

func TestDrawInvertsTheDistribution(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// Counts out of 1024 make every boundary exact.
		var transitions []env.Transition
		var owners []int
		for len(owners) < 1024 {
			count := rapid.IntRange(0, 1024-len(owners)).Draw(t, "count")
			for range count {
				owners = append(owners, len(transitions))
			}
			transitions = append(transitions, env.Transition{Next: len(transitions), Probability: float64(count) / 1024})
		}
		var l lotteries
		l.add([]env.Transition{{Next: -1, Probability: 1}})
		from := l.add(transitions)
		for i, want := range owners {
			for _, random := range []uint64{uint64(i)<<54 + 1, uint64(i)<<54 + math.MaxUint64>>10} {
				if got := l.draw(from, random).Next; got != want {
					t.Fatalf("%#x drew %d, want %d", random, got, want)
				}
			}
		}
	})
}
