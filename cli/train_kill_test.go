//go:build unix

package cli_test

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli"
)

// child starts riskgym, calls do once it has logged so many iterations, and
// returns its exit status, which is -1 after a kill, and what else it logged.
func child(t *testing.T, line string, iterations int, do func(*os.Process)) (status int, log string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "riskgym", strings.Fields(line+" --log-level debug")...)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	pipe, err := cmd.StderrPipe()
	if err = errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(pipe); lines.Scan(); {
		if !strings.Contains(lines.Text(), "msg=progress") {
			log += lines.Text() + "\n"
		} else if iterations--; iterations == 0 {
			do(cmd.Process)
		}
	}
	_ = cmd.Wait() // the status says it
	return cmd.ProcessState.ExitCode(), log
}

// everyAgent returns a spec for each agent in the catalog, and for each other
// choice of each of its options.
func everyAgent() (specs []string) {
	for _, entry := range cli.DefaultCatalog().Agents {
		specs = append(specs, entry.Name)
		for _, o := range entry.Options {
			needs := ""
			if strings.HasPrefix(o.Help, "spsa:") {
				needs = "gradient=spsa,"
			}
			for _, choice := range o.Choices {
				if choice != o.Default {
					specs = append(specs, fmt.Sprintf("%s:%s%s=%s", entry.Name, needs, o.Key, choice))
				}
			}
		}
	}
	return specs
}

func TestKilledRunsEndWithTheSameBytes(t *testing.T) {
	for _, agent := range everyAgent() {
		t.Run(agent, func(t *testing.T) {
			t.Parallel()
			for policy, budget := range map[string]string{"tabular": "--steps 15000", "tabular:return=4": "--episodes 6000", "mlp:hidden=3": "--episodes 6000"} {
				flags := "train --env houseprice:horizon=5 --seed 3 --agent " + agent + " --policy " + policy + " " + budget
				whole := t.TempDir()
				status, _, log := run(t.Context(), cli.DefaultCatalog(), flags+" --workers 1 --out "+whole)
				if status == 2 && policy != "tabular" {
					t.Logf("the agent does not take %s: %s", policy, log)
					continue
				}
				if status != 0 {
					t.Fatalf("%s: status %d: %s", flags, status, log)
				}
				const wanted = 3
				landed := 0
				for try := 0; try < 20 && landed < wanted; try++ { // a quick run may outrun the signal
					landed += killAndResume(t, flags, whole)
				}
				if t.Logf("%s: %d kills landed mid-run", policy, landed); landed < wanted {
					t.Errorf("want at least %d", wanted)
				}
			}
		})
	}
}

// killAndResume repeats the run that is in whole, with kills. It returns how
// many of them left a checkpoint that was further on, but not finished.
func killAndResume(t *testing.T, flags, whole string) (landed int) {
	dir, reached := t.TempDir(), 0
	total := checkpointIn(t, whole).Progress.Iteration
	for range 3 {
		line := fmt.Sprintf("%s --resume --checkpoint-every 0 --workers %d --out %s", flags, 1+rand.N(7), dir)
		status, log := child(t, line, 1+rand.N(max(total/4, 1)), func(p *os.Process) {
			time.Sleep(rand.N(2 * time.Millisecond))
			_ = p.Kill() // it may have ended
		})
		if status > 0 {
			t.Fatalf("%s: status %d: %s", line, status, log)
		}
		if saved := checkpointIn(t, dir); status < 0 && !saved.Finished && saved.Progress.Iteration > reached {
			landed, reached = landed+1, saved.Progress.Iteration
			mustRun(t, cli.DefaultCatalog(), "evaluate --env houseprice:horizon=5 --episodes 100 --policy "+dir)
		}
	}
	t.Logf("last killed at iteration %d of %d", reached, total)
	finishLike(t, dir, whole)
	return landed
}

func checkpointIn(t *testing.T, dir string) *agents.Checkpoint {
	t.Helper()
	saved, err := agents.ReadCheckpoint(filepath.Join(dir, "checkpoint.json"))
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func TestSignalsSaveAndASecondRunIsKeptOut(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		dir := t.TempDir()
		line := "train --episodes 1e9 --agent pgcpt:batch=1000 --checkpoint-every 1h --out " + dir
		status, log := child(t, line, 3, func(p *os.Process) {
			for _, flag := range []string{" --resume", " --force"} {
				if status, _, log := run(t.Context(), cli.DefaultCatalog(), line+flag); status != 2 || !strings.Contains(log, "another run is using it") {
					t.Errorf("a second run with%s: status %d: %s", flag, status, log)
				}
			}
			if err := p.Signal(signal); err != nil {
				t.Error(err)
			}
		})
		if status != 130 || !strings.Contains(log, "riskgym train --resume --out "+dir) {
			t.Errorf("%v: status %d: %s", signal, status, log)
		}
		if saved := checkpointIn(t, dir); saved.Progress.Iteration < 3 || len(filesIn(t, dir)) != 4 {
			t.Errorf("%v: saved %+v; want 3 iterations or more, beside just the policy, the metrics and the lock", signal, saved.Progress)
		}
		if mustRun(t, cli.DefaultCatalog(), "evaluate --env houseprice --episodes 100 --policy "+dir); !strings.Contains(log, "policy.json holds the policy so far") {
			t.Errorf("%v: it does not tell of the policy: %s", signal, log)
		}
	}
}

// The checkpoint grows with the learning curve, until it passes a limit on the
// size of files.
func TestFullDiskLeavesTheLastCheckpointWhole(t *testing.T) {
	const flags = "train --env houseprice:horizon=3 --episodes 20000 --agent pgcpt:batch=50 --out "
	whole, dir := t.TempDir(), t.TempDir()
	mustRun(t, cli.DefaultCatalog(), flags+whole)
	limited := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -f 20 && exec riskgym `+flags+`"$0" --checkpoint-every 0`, dir)
	out, _ := limited.CombinedOutput()
	if want := "checkpoint.json: " + syscall.EFBIG.Error(); limited.ProcessState.ExitCode() != 1 ||
		!strings.Contains(string(out), want) || !strings.Contains(string(out), "--resume") {
		t.Fatalf("ended with %v: %s; want status 1, %q and how to resume", limited.ProcessState, out, want)
	}
	if saved := checkpointIn(t, dir); saved.Finished || saved.Progress.Iteration == 0 || len(filesIn(t, dir)) != 4 {
		t.Errorf("saved %+v; want a run under way, beside just the policy, the metrics and the lock", saved.Progress)
	}
	finishLike(t, dir, whole)
}
