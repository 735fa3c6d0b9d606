package external_test

import (
	"bytes"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/riskgym/riskgym/agents"
)

// training is riskgym in a process group of its own, as at a terminal.
type training struct {
	*exec.Cmd
	dir    string
	output bytes.Buffer
}

func startTraining(t *testing.T, dir, episodes string) *training {
	r := &training{dir: dir}
	// The program leaves a grandchild, which ignores the end of its input.
	spec := "exec:cmd='" + os.Args[0] + "' as-program spawn serve"
	r.Cmd = exec.CommandContext(t.Context(), os.Args[0], "as-riskgym", "train", "--env", spec, "--episodes", episodes,
		"--eval-episodes", "100", "--workers", "2", "--checkpoint-every", "0", "--resume", "--out", filepath.Join(dir, "run"))
	r.Env, r.Stderr = append(os.Environ(), "NOTES="+dir), &r.output
	r.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := r.Start(); err != nil {
		t.Fatal(err)
	}
	return r
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > 30*time.Second {
			t.Fatal("waited in vain for", what)
		}
	}
}

func (r *training) await(t *testing.T, name string) {
	eventually(t, name, func() bool { _, err := os.Stat(filepath.Join(r.dir, name)); return err == nil })
}

// finish wants the status, a whole checkpoint, and no process left.
func (r *training) finish(t *testing.T, status int, message string) {
	_ = r.Wait()
	if got := r.ProcessState.ExitCode(); got != status || !strings.Contains(r.output.String(), message) {
		t.Errorf("status %d; want %d and %q in:\n%s", got, status, message, &r.output)
	}
	if _, err := agents.ReadCheckpoint(filepath.Join(r.dir, "run/checkpoint.json")); err != nil {
		t.Error(err)
	}
	notes, _ := filepath.Glob(filepath.Join(r.dir, "pid*"))
	if len(notes) < 4 {
		t.Errorf("only %d processes were started", len(notes))
	}
	for _, note := range notes {
		pid := strings.TrimPrefix(filepath.Base(note), "pid")
		eventually(t, "the end of process "+pid, func() bool {
			stat, err := os.ReadFile("/proc/" + pid + "/stat")
			return err != nil || bytes.Contains(stat, []byte(") Z "))
		})
	}
}

// checkSpared wants every program out of the reach of the terminal's Ctrl-C.
func (r *training) checkSpared(t *testing.T) {
	notes, _ := filepath.Glob(filepath.Join(r.dir, "pid*"))
	for _, note := range notes {
		pid, _ := strconv.Atoi(strings.TrimPrefix(filepath.Base(note), "pid"))
		if group, _ := syscall.Getpgid(pid); group == r.Process.Pid {
			t.Errorf("process %d is in riskgym's process group", pid)
		}
	}
}

func TestNoProcessIsLeft(t *testing.T) {
	// A background job ignores SIGINT, which riskgym would inherit unless it is caught here.
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, os.Interrupt)
	t.Cleanup(func() { signal.Stop(caught) })
	t.Run("success", func(t *testing.T) { startTraining(t, t.TempDir(), "2000").finish(t, 0, "") })
	for name, c := range map[string]struct {
		fault   string
		signal  syscall.Signal
		repeat  bool
		status  int
		message string
	}{
		"crash":         {fault: "crash", status: 1, message: "last words"},
		"garbage":       {fault: "garbage", status: 1, message: "last words"},
		"Ctrl-C":        {signal: syscall.SIGINT, status: 130, message: "the checkpoint holds"},
		"Ctrl-C, hung":  {fault: "hang", signal: syscall.SIGINT, status: 130, message: "the checkpoint holds"},
		"second Ctrl-C": {fault: "hang", signal: syscall.SIGINT, repeat: true, status: -1},
		"SIGKILL":       {fault: "hang", signal: syscall.SIGKILL, status: -1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := startTraining(t, t.TempDir(), "1e9")
			r.await(t, "run/checkpoint.json")
			r.checkSpared(t)
			if err := os.WriteFile(filepath.Join(r.dir, "fault"), []byte(c.fault), 0o600); err != nil {
				t.Fatal(err)
			}
			if c.fault == "hang" {
				r.await(t, "hung")
			}
			if c.signal != 0 {
				_ = syscall.Kill(-r.Process.Pid, c.signal)
			}
			for i := 0; c.repeat && i < 100; i++ {
				time.Sleep(5 * time.Millisecond)
				_ = syscall.Kill(-r.Process.Pid, c.signal)
			}
			r.finish(t, c.status, c.message)
		})
	}
}
