package cli

import (
	"runtime/debug"
	"testing"
)

// Main collects late at first, and ends that while a table may be being read.
func TestEagerCollectionKeepsALaterSetting(t *testing.T) {
	t.Setenv("GOGC", "")
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	restore := collectEagerly()
	debug.SetGCPercent(100)
	restore()
	if got := debug.SetGCPercent(100); got != 100 {
		t.Errorf("the collector was left at %d%%; want 100%%", got)
	}
}
