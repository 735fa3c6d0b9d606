package protocol_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// riskgym runs a command on the script, and returns its first result.
func riskgym(t *testing.T, script string, args ...string) (value, stderr float64) {
	t.Helper()
	args = append(args, "--json", "--env", `exec:cmd="'`+refdata.Python(t)+`' '`+script+`'"`)
	var out, log bytes.Buffer
	if status := cli.Run(t.Context(), cli.DefaultCatalog(), args, nil, &out, &log); status != 0 {
		t.Fatalf("status %d: %s", status, &log)
	}
	var r struct {
		Results []struct{ Value, Stderr float64 }
	}
	if err := json.Unmarshal(out.Bytes(), &r); err != nil {
		t.Fatal(err)
	}
	return r.Results[0].Value, r.Results[0].Stderr
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTrainingIsTheSameOnAnyWorkers(t *testing.T) {
	var policies []string
	for _, workers := range []string{"1", "3"} {
		dir := t.TempDir()
		cvar, stderr := riskgym(t, "portfolio.py", "train", "--measure", "cvar:0.05",
			"--episodes", "10000", "--eval-episodes", "2000", "--workers", workers, "--out", dir)
		// One crash with half in stocks loses more than a year gains.
		if cvar-4*stderr < 0 {
			t.Errorf("CVaR is %v (standard error %v); a policy that avoids crashes has a positive one", cvar, stderr)
		}
		policies = append(policies, read(t, filepath.Join(dir, "policy.json")))
	}
	if policies[0] != policies[1] {
		t.Error("the policies from 1 and 3 workers differ")
	}
}

func TestCashEarnsCompoundInterest(t *testing.T) {
	got, _ := riskgym(t, "portfolio.py", "evaluate", "--policy", "probs:1/0/0", "--measure", "mean", "--episodes", "100")
	if want := 100 * (math.Pow(1.002, 12) - 1); math.Abs(got-want) > 1e-9 {
		t.Errorf("got %v; want %v", got, want)
	}
}

func TestProgramInTheManual(t *testing.T) {
	_, program, _ := strings.Cut(read(t, "../../docs/protocol.md"), "```python\n")
	program, _, _ = strings.Cut(program, "```")
	script := filepath.Join(t.TempDir(), "my_env.py")
	if err := os.WriteFile(script, []byte(program), 0o600); err != nil {
		t.Fatal(err)
	}
	// Three steps, each worth 0.5 or, on average, 1.
	got, stderr := riskgym(t, script, "evaluate", "--policy", "uniform", "--measure", "mean", "--episodes", "1000")
	if math.Abs(got-2.25) > 4*stderr {
		t.Errorf("got %v (standard error %v); want 2.25", got, stderr)
	}
}
