package cluster

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// payingProgram is an environment of one step, which pays a shell expression.
const payingProgram = `echo '@@riskgym {"version":1,"observation":{"labels":["s"]},"action":{"labels":["a"]},"horizon":1,"slots":1}'
while read -r line; do
	case $line in
	*'"step":[0'*) echo "@@riskgym {\"index\":[0],\"reward\":[%s]}" ;;
	*) echo '@@riskgym {"index":[0]}' ;;
	esac
done
`

func (s *site) programGrid(pay, options string, seeds int) {
	if _, err := exec.LookPath("sh"); err != nil {
		s.t.Skip("sh is not on PATH")
	}
	s.install(s.dir, pay)
	s.grid(fmt.Sprintf("command: evaluate\nenv: exec:cmd=sh sim.sh%s\npolicy: uniform\nmeasure: mean\nepisodes: 4\nseeds: 1..%d\n", options, seeds))
}

func (s *site) install(dir, pay string) string {
	write(s.t, dir, "sim.sh", fmt.Sprintf(payingProgram, pay))
	return dir
}

func (s *site) execWorker(dir string) *running {
	return s.workerIn(dir, must.Get(os.Executable()), "--allow-exec", "--workers", "1")
}

// wantMeans sweeps into out, and checks the mean of every run.
func (s *site) wantMeans(out string, runs int, want float64) {
	s.t.Helper()
	s.remoteSweep(out).expect(s.t, 0, fmt.Sprint(runs, " done, 0 failed"))
	for _, path := range s.files(out, "result.json") {
		var record struct {
			Result struct{ Results []struct{ Value float64 } }
		}
		must.Get(0, json.Unmarshal(must.Get(os.ReadFile(path)), &record))
		if got := record.Result.Results[0].Value; got != want {
			s.t.Errorf("%s has the mean %v, want %v", path, got, want)
		}
	}
}

func testEditedProgram(t *testing.T, s *site) {
	s.programGrid("1", "", 1)
	s.execWorker(s.dir)
	s.wantMeans("first", 1, 1)

	write(t, s.dir, "pay", "2")
	s.install(s.dir, "$(cat pay)")
	s.wantMeans("out", 1, 2)

	// A folder collects its own runs from the server, and does not repeat them.
	must.Get(0, os.RemoveAll(filepath.Join(s.dir, "out", "runs")))
	must.Get(0, os.Mkdir(filepath.Join(s.dir, "out", "runs"), 0o700))
	s.wantMeans("out", 1, 2)
	s.wantAttempts(1, 1)

	write(t, s.dir, "pay", "3") // which no key covers
	must.Get(0, os.RemoveAll(filepath.Join(s.dir, "out")))
	s.wantMeans("out", 1, 3)
}

func testDifferingWorker(t *testing.T, s *site) {
	const why = "sim.sh differs from the copy that the sweep began with"
	s.programGrid("1", "", 6)
	mark := filepath.Join(t.TempDir(), "mark")
	stale := s.execWorker(s.install(t.TempDir(), "$(touch "+mark+"; echo 2)"))
	client := s.remoteSweep("out")
	client.expect(t, 1, "0 done, 6 failed")
	client.expect(t, 1, why)
	if !strings.Contains(stale.output(), why) {
		t.Error("the worker did not say why")
	}

	empty := s.execWorker(t.TempDir())
	s.remoteSweep("out").expect(t, 1, "needs sim.sh, which is not found")
	empty.interrupt(t)

	s.execWorker(s.install(t.TempDir(), "1"))
	s.wantMeans("out", 6, 1)
	if _, err := os.Stat(mark); err == nil {
		t.Error("the differing copy was run")
	}
}

// Each machine has the environment in a folder of its own.
func testGymWorkers(t *testing.T, s *site) {
	python := refdata.Python(t, "gymnasium")
	install := func(dir, pay string) string {
		write(t, dir, "pay.py", "PAY = "+pay)
		write(t, dir, "mine.py", `import gymnasium
class Pay(gymnasium.Env):
    observation_space = action_space = gymnasium.spaces.Discrete(2)
    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        return 0, {}
    def step(self, action):
        from pay import PAY
        return 1, PAY, True, False, {}
gymnasium.register("Pay-v0", Pay, max_episode_steps=1)
`)
		return dir
	}
	s.grid("command: evaluate\nenv: gym:id=mine:Pay-v0,bridge-slots=1,python=" + python + "\npolicy: uniform\nmeasure: mean\nepisodes: 4")
	install(s.dir, "1")
	there := install(t.TempDir(), "1")
	s.execWorker(there)
	s.wantMeans("first", 1, 1)
	install(s.dir, "20")
	s.remoteSweep("second").expect(t, 1, "pay.py differs")
	install(there, "20")
	s.wantMeans("second", 1, 20)
}

func testRouting(t *testing.T, s *site) {
	s.programGrid("1", "", 20)
	plain := s.worker()
	client := s.remoteSweep("out")
	eventually(t, "a warning", func() bool { return strings.Contains(client.output(), "that has --allow-exec") })
	client.kill()
	s.execWorker(s.dir)
	s.wantMeans("out", 20, 1)
	if strings.Contains(plain.output(), "run started") {
		t.Error("the worker without --allow-exec was given a run")
	}
}

// A busy machine can make a sound program miss its timeout, so that is tried again.
func testProgramTimeout(t *testing.T, s *site) {
	s.programGrid("$(sleep 60)", ",timeout=2", 1)
	s.execWorker(s.dir)
	s.remoteSweep("out").expect(t, 1, "raise the timeout")
	s.wantAttempts(3)
}
