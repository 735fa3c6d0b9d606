package process

import (
	"runtime/debug"
	"testing"
	"testing/synctest"
	"time"
)

func TestEagerWhileAnyCallerWantsIt(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	synctest.Test(t, func(t *testing.T) {
		expect := func(when string, want int) {
			time.Sleep(time.Second)
			got := debug.SetGCPercent(100)
			if debug.SetGCPercent(got); got != want {
				t.Errorf("%s, the collector is at %d%%; want %d%%", when, got, want)
			}
		}
		stop := CollectEagerly(0)
		expect("in another's program", 100)
		stop()

		t.Setenv("GOGC", "")
		takeCollector()
		defer func() { collector.ours = false }()
		short := CollectEagerly(time.Hour)
		expect("before the delay", 100)
		one, two := CollectEagerly(0), CollectEagerly(0)
		expect("with two callers", 30)
		short()
		one()
		expect("with one", 30)
		two()
		expect("with none", 100)
	})
}
