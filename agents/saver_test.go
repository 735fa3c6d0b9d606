package agents

import (
	"testing"
	"time"
)

func TestSlowCheckpointsAreSpacedOut(t *testing.T) {
	for _, c := range []struct{ every, cost, want time.Duration }{
		{5 * time.Second, time.Millisecond, 5 * time.Second},
		{5 * time.Second, time.Second, 50 * time.Second},
		{0, time.Second, 0},
	} {
		if got := (Checkpoints{Every: c.every}).pause(c.cost); got != c.want {
			t.Errorf("every %v at a cost of %v: paused for %v; want %v", c.every, c.cost, got, c.want)
		}
	}
}
