package cluster

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

// These sweeps are local. They are here for the harness, which can kill a process.
func TestKilledSweepLeavesNothingAfterARerun(t *testing.T) {
	t.Parallel()
	s, temp := &site{t: t, dir: t.TempDir()}, t.TempDir()
	sweep := func(out string) *running {
		return start(t, s.dir, []string{"TMPDIR=" + temp}, must.Get(os.Executable()), "sweep", "grid.yaml", "--out", out, "--workers", "1")
	}
	folders := func() int { return len(must.Get(filepath.Glob(temp + "/*[A-Z2-7]"))) }
	s.grid(gatedGrid("1", 10_000))
	live := sweep("live")
	eventually(t, "a temporary folder", func() bool { return folders() == 1 })
	killed := sweep("out")
	eventually(t, "a result", func() bool { return len(s.files("out", "result.json")) > 0 })
	killed.kill()
	if folders() != 2 {
		t.Fatalf("%d temporary folders, want one for each sweep", folders())
	}
	// What a kill in the middle of saving leaves.
	unsaved := filepath.Join(s.dir, "out", "runs", "0123456789abcdef0123456789abcdef")
	must.Get(0, os.Mkdir(unsaved, 0o700))
	write(t, unsaved, ".result.json.tmp-ABCDEFGHIJKLMNOPQRSTUVWXYZ", "{")

	s.grid(gatedGrid("1", 1))
	sweep("out").expect(t, 0, "Ran 0 runs")
	if _, err := os.Stat(unsaved); err == nil || folders() != 1 {
		t.Errorf("%d temporary folders, want the live sweep's; looking for the unsaved run: %v", folders(), err)
	}
	live.interrupt(t)
	if left := must.Get(os.ReadDir(temp)); len(left) > 0 {
		t.Errorf("the sweeps left %v", left)
	}
}
