package cluster

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.temporal.io/api/enums/v1"

	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

func gatedGrid(gates string, seeds int) string {
	return fmt.Sprintf("command: train\nenv: {gated: {gate: [%s]}}\nepisodes: 400\neval-episodes: 100\nseeds: 1..%d\n", gates, seeds)
}

// inStatus returns the keys of the started runs whose workflows have the status.
func (s *site) inStatus(c *server, status enums.WorkflowExecutionStatus) (keys []string) {
	for key := range s.logged("run started") {
		if d, err := c.DescribeWorkflow(s.t.Context(), c.workflowID(remote.Run{Key: key}), ""); err == nil && d.Status == status {
			keys = append(keys, key)
		}
	}
	return keys
}

// The window is as wide as the workers' slots, so two gates' runs are always
// under way, three on each worker, when something is killed.
func TestSweepOutlivesWorkerClientAndServer(t *testing.T) {
	t.Parallel()
	server := startServer(t)
	s := server.site(t, "default")
	c := s.connect()
	s.grid(gatedGrid("1, 2, 3, 4, 5, 6", 3))
	saved := func(runs int) {
		t.Helper()
		eventually(t, fmt.Sprint(runs, " results"), func() bool { return len(s.files("out", "result.json")) == runs })
	}
	flags := []string{"--window", "6", "--heartbeat-timeout", "4s"}
	victim, _ := s.worker("--workers", "3"), s.worker("--workers", "3")
	client := s.remoteSweep("out", flags...)
	s.open(1)
	saved(3)
	s.awaitLogged("run started", 9)

	victim.kill()
	s.worker("--workers", "3")
	s.open(2)
	saved(6)
	s.awaitLogged("run started", 12)

	client.kill()
	s.open(3)
	var finished []string
	eventually(t, "runs to finish with no client", func() bool {
		finished = s.inStatus(c, enums.WORKFLOW_EXECUTION_STATUS_COMPLETED)
		return len(finished) == 9
	})
	before := s.logged("run started")
	if slices.Max(slices.Collect(maps.Values(before))) < 2 {
		t.Error("the killed worker's runs were not started again")
	}
	client = s.remoteSweep("out", flags...)
	saved(9)
	s.awaitLogged("run started", 15)

	server.kill()
	s.open(4)
	server.start(t)
	s.open(5)
	s.open(6)
	client.expect(t, 0, "18 done")

	after := s.logged("run started")
	for _, key := range finished {
		if after[key] != before[key] {
			t.Errorf("the finished run %s was started again", key)
		}
	}
	s.matchLocal("out", 2*18)
}

// The parts on one server take turns, since side by side they make it drop tasks.
// They mostly wait, so three servers share them.
func TestOnServer(t *testing.T) {
	t.Parallel()
	var lanes sync.WaitGroup
	defer lanes.Wait()
	for _, parts := range []map[string]func(*testing.T, *site){
		{"large": testLargeFiles, "retries": testRetries, "history": testHistory, "page": testPage, "blobs": testBlobs},
		{"interrupt": testInterrupt, "build": testOtherBuild, "exec": testExec, "guards": testWorkerGuards},
		{"edited": testEditedProgram, "differs": testDifferingWorker, "routing": testRouting, "timeout": testProgramTimeout, "secured": testSecuredSweep, "gym": testGymWorkers},
	} {
		server := startServer(t)
		lanes.Go(func() {
			for name, test := range parts {
				t.Run(name, func(t *testing.T) { test(t, server.site(t, name)) })
			}
		})
	}
}

// A policy larger than any message comes back from one sweep, and goes out as the
// input of the next.
func testLargeFiles(t *testing.T, s *site) {
	worker := s.worker()
	s.grid("command: train\nenv: cartpole\npolicy: mlp:hidden=512/512\nepisodes: 4\neval-episodes: 4\nseeds: [1]\n")
	s.remoteSweep("trained").expect(t, 0, "1 done")
	s.matchLocal("trained", 2)
	policy := must.Get(os.ReadFile(s.files("trained", "policy.json")[0]))
	if len(policy) <= 4<<20 {
		t.Fatalf("the policy has only %d bytes", len(policy))
	}
	write(t, s.dir, "big.json", string(policy))
	s.grid("command: evaluate\nenv: cartpole\npolicy: big.json\nmeasure: mean\nepisodes: 4\nseeds: 1..2\n")
	s.remoteSweep("scored").expect(t, 0, "2 done")
	s.matchLocal("scored", 2)
	worker.interrupt(t)
	if left := must.Get(os.ReadDir(worker.cmd.Dir)); len(left) > 0 {
		t.Errorf("the worker left %v", left)
	}
}

func testInterrupt(t *testing.T, s *site) {
	c := s.connect()
	s.grid(gatedGrid("1", 2))
	s.worker("--workers", "2")
	client := s.remoteSweep("out", "--detach-on-interrupt")
	s.awaitLogged("run started", 2)
	client.interrupt(t)
	if running := s.inStatus(c, enums.WORKFLOW_EXECUTION_STATUS_RUNNING); len(running) != 2 {
		t.Fatalf("after detaching, only %v are running", running)
	}

	s.grid(gatedGrid("1", 3)) // the new run shows when the client has attached
	s.worker("--workers", "1")
	client = s.remoteSweep("out")
	s.awaitLogged("run started", 3)
	client.interrupt(t)
	if ended := s.inStatus(c, enums.WORKFLOW_EXECUTION_STATUS_TERMINATED); len(ended) != 3 {
		t.Fatalf("only %v were cancelled", ended)
	}
	s.awaitLogged("run stopped", 3)

	s.open(1)
	s.remoteSweep("out").expect(t, 0, "3 done")
}

func (s *site) wantAttempts(want ...int) {
	s.t.Helper()
	if got := slices.Sorted(maps.Values(s.logged("run started"))); !slices.Equal(got, want) {
		s.t.Errorf("the runs had %v attempts, want %v", got, want)
	}
}

func testRetries(t *testing.T, s *site) {
	s.grid(gatedGrid("0, 1", 1))
	s.open(0)
	s.open(1)
	s.worker()
	client := s.remoteSweep("out")
	client.expect(t, 1, "1 done, 1 failed")
	client.expect(t, 1, "the simulator broke")
	s.wantAttempts(1, 3)
}

func testOtherBuild(t *testing.T, s *site) {
	other := write(t, t.TempDir(), "other", string(must.Get(os.ReadFile(must.Get(os.Executable()))))+"another build")
	if err := os.Chmod(other, 0o700); err != nil {
		t.Fatal(err)
	}
	s.grid(gatedGrid("1", 1))
	s.open(1)
	s.workerOf(other)
	client := s.remoteSweep("out")
	eventually(t, "a warning", func() bool { return strings.Contains(client.output(), "waiting for a worker of this build") })
	s.wantAttempts()
	s.worker()
	client.expect(t, 0, "1 done")
}

func TestOnlyClusterLinksTheSDK(t *testing.T) {
	t.Parallel()
	for command, want := range map[string]bool{"../cmd/run": false, "../cmd/riskgym": true} {
		deps := must.Get(exec.Command("go", "list", "-deps", command).Output())
		if got := strings.Contains(string(deps), "go.temporal.io/"); got != want {
			t.Errorf("%s links the SDK: %v", command, got)
		}
	}
}
