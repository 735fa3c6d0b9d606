//go:build !race

package cli_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

// The command is built as a user builds it: with cgo, unless that is switched off. Each
// thread then reserves address space, so the command gets as many as on a larger machine.
// Go's own crash for want of memory also has status 2, so the message decides.
func TestRefusalsUnderAMemoryCap(t *testing.T) {
	dir := t.TempDir()
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-o", filepath.Join(dir, "riskgym"), "../cmd/run").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		must.Get(0, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)))
		return path
	}
	must.Get(0, os.Truncate(write("run/checkpoint.json", ""), 400<<20))
	write("loop.csv", "state,action,next_state,probability,reward\n0,0,0,1,0\n0,1,0,1,1\n")
	write("wide.json", `{"format":"riskgym-policy","version":1,"parameters":["`+strings.Repeat("x", 60<<20)+`"`+strings.Repeat(",0", 9_900_000)+"]}")
	const noisy = " --env singlestate:noise=1 "
	for _, c := range []struct{ line, want string }{
		{"evaluate --policy uniform --episodes 1e8" + noisy, "100000000 returns to keep"},
		{"evaluate --policy uniform --episodes 1e8 --interval bootstrap" + noisy, "100000000 returns to keep"},
		{"evaluate --policy uniform --episodes 2e7 --method bpsr" + noisy, "20000000 importance weights"},
		{"train --episodes 100 --eval-episodes 1e8" + noisy, "lower --eval-episodes"},
		{"train --env cartpole --policy mlp:hidden=1000/1000 --out new", "parameters to keep in a checkpoint"},
		{"train --resume --out run", "419430400 bytes in run/checkpoint.json"},
		{"evaluate --policy wide.json" + noisy, "while the policy is read"},
		{"evaluate --env tabular:loop.csv,horizon=1000000 --policy uniform --method bpsr --episodes 1000", "steps pass the limit of"},
	} {
		cmd := exec.CommandContext(t.Context(), "sh", "-c", fmt.Sprintf("ulimit -v %d && unset MALLOC_ARENA_MAX && exec ./riskgym %s", 2<<20, c.line))
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOMAXPROCS=8")
		output, err := cmd.CombinedOutput()
		if text := string(output); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(text, c.want) || !strings.Contains(text, "limit") {
			t.Errorf("%s: ended with %v; want status 2 and %q:\n%.500s", c.line, err, c.want, text)
		}
	}
}
